"""The first few points of a sweep, which time the kernel and show how large its results are."""

import time
from collections.abc import Iterable

from ...sweeps.blocks.block import FAILED
from ...sweeps.blocks.grid import Grid, Region, fit_box, overlap
from ...sweeps.blocks.sizing import Capacity, PointCost, sample_points, shared_points
from ...sweeps.spec.space import Space
from ..node.messages import BlockTask, Report

PILOT_SECONDS = 0.5  # after which a pilot hands back the rest of its points
TELLING_SECONDS = 0.05  # in a warm process, enough to time a point
LONG_SECONDS = 3.0  # enough even in a cold one
PILOTS_AT_ONCE = 32  # or one for each node, so that all of them compile meanwhile
PLACES = 300
MOST_PILOT_BYTES = 16 * 2**20
MOST_BATCH_POINTS, MOST_SINGLE_POINTS = 2**16, 2**14
PILOTS_PER_PROCESS = 8  # that a sweep must have room for
NEARLY_LARGEST = 0.4  # of the points that a pilot may have, since a box may fall short of them


class Pilots:
    """Boxes scattered over the sweep, growing until one takes long enough to time."""

    def __init__(self, space: Space, capacity: Capacity, may_scatter: bool) -> None:
        self.space = space
        self.cost = PointCost(seconds=None, bytes=1, arrays=0)
        self.failed_places = 0
        self.is_conclusive = False
        # Otherwise whole blocks serve as pilots, as they must to fill a cluster with long points.
        self.is_scattering = may_scatter
        self._places = sample_points(space, max(PLACES, 2 * capacity.nodes)) if may_scatter else []
        share = space.size / (PILOTS_PER_PROCESS * capacity.processes)
        self._most = MOST_BATCH_POINTS if space.is_batch else min(MOST_SINGLE_POINTS, share)
        self._size = 1.0
        self._merit = (False, False, 0)  # of the timing so far: a warm, large box is best
        self._first_result: float | None = None

    def next_region(self, taken: Iterable[Region]) -> Region | None:
        space = self.space
        points = max(self._size, shared_points(space))
        grid = Grid(space.shape, fit_box(space.shape, points, space.fill_order()))
        taken = [] if space.is_batch else list(taken)  # a batch's pilots are thrown away
        for place in self._places:
            region = grid.region([at // side for at, side in zip(place, grid.box, strict=True)])
            if all(overlap(region, other) is None for other in taken):
                self._places.remove(place)
                return region
        return None

    def learn(self, task: BlockTask, report: Report) -> None:
        if not report.has_results:
            if report.crashes or any(staged.count(FAILED) for staged in report.staged):
                self.failed_places += 1
            return
        timing, seconds = report.timing, self.cost.seconds
        # After a crash a batch kernel is called point by point, which says little of its speed.
        merit = (not report.crashes, not timing.is_cold, timing.points)
        if merit >= self._merit:
            self._merit, seconds = merit, timing.seconds / max(timing.points, 1)
        self.cost = PointCost(seconds, max(self.cost.bytes, report.point_bytes), len(report.arrays))

        most = min(self._most, MOST_PILOT_BYTES / self.cost.bytes, self.space.size)
        can_grow = self.is_scattering and task.size <= NEARLY_LARGEST * most
        is_telling = timing.seconds > TELLING_SECONDS or not can_grow
        # No process stays warm if each point wears it out, and results must not be held for long.
        self._first_result = self._first_result or time.monotonic()
        is_long = max(timing.seconds, time.monotonic() - self._first_result) > LONG_SECONDS
        self.is_conclusive |= is_long or bool(report.crashes) or (is_telling and not timing.is_cold)
        self._size = min(most, max(self._size, 2 * TELLING_SECONDS / self.cost.likely_seconds))
