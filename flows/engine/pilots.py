"""The first few points of a sweep, which time the kernel and show how large its results are."""

from collections.abc import Iterable

from ...sweeps.blocks.block import FAILED, OK
from ...sweeps.blocks.grid import Grid, Region, fit_box, overlap, size_of
from ...sweeps.blocks.sizing import sample_points, shared_points
from ...sweeps.spec.space import Space
from ..node.orders import Report

TELLING_SECONDS = 0.05
MOST_PILOT_BYTES = 16 * 2**20


class Pilots:
    """Boxes scattered over the sweep, growing until one takes long enough to time."""

    def __init__(self, space: Space, workers: int) -> None:
        self.space = space
        self.point_seconds: float | None = None
        self.point_bytes, self.arrays = 1, 0
        self.failed_places = 0
        self.is_conclusive = False
        self._anchors = sample_points(space, max(300, 4 * workers))
        self._least = shared_points(space)
        self._most = 2**16 if space.is_batch else min(2**14, space.size / (8 * workers))
        self._size = 1.0
        self._merit = (False, 0)  # of the timing so far: a warm, large box is best

    def next_region(self, taken: Iterable[Region]) -> Region | None:
        shape = self.space.shape
        grid = Grid(shape, fit_box(shape, max(self._size, self._least), self.space.fill_order()))
        taken = [] if self.space.is_batch else list(taken)  # a batch's pilots are thrown away
        for anchor in self._anchors:
            region = grid.region([at // side for at, side in zip(anchor, grid.box, strict=True)])
            if all(overlap(region, other) is None for other in taken):
                self._anchors.remove(anchor)
                return region
        return None

    def learn(self, report: Report) -> None:
        staged = report.staged
        if not staged.count(OK):
            self.failed_places += bool(staged.count(FAILED))
            return
        arrays = [array for _, array in staged.arrays.values()]
        point_bytes = 1 + sum(array.bytes_per(len(staged.region)) for array in arrays)
        self.point_bytes, self.arrays = max(self.point_bytes, point_bytes), len(arrays)
        if (merit := (not report.is_cold, size_of(staged.region))) >= self._merit:
            self._merit = merit
            self.point_seconds = report.seconds / (staged.count(OK) + staged.count(FAILED))
        assert self.point_seconds is not None
        most = min(self._most, MOST_PILOT_BYTES / self.point_bytes, self.space.size)
        telling = report.seconds > TELLING_SECONDS or size_of(staged.region) > most / 2.5
        self.is_conclusive |= report.seconds > 3 or (telling and not report.is_cold)
        self._size = min(most, max(self._size, 2 * TELLING_SECONDS / max(self.point_seconds, 1e-9)))
