"""How to cut a sweep into blocks, and how often to checkpoint a long point."""

import itertools
import math
import random
from collections.abc import Sequence

from ...kernels.contract.kernel import Kernel
from ..spec.space import Space
from ..spec.validation import included_sample
from .grid import Shape, fit_box

BLOCK_SECONDS = 1.0
QUANTUM_SECONDS = 5.0  # a block that takes longer is stored as far as it got
FILE_BYTES = 32 * 2**20
MOST_BLOCK_BYTES = 192 * 2**20
MOST_SINGLE_POINTS = 250_000  # a point kernel keeps Python objects for each
NODE_LIFETIME = 24 * 3600.0  # the mean time between failures that is assumed


def choose_block(
    space: Space, point_seconds: float | None, point_bytes: int, arrays: int, workers: int
) -> Shape:
    """A block of about a second: less to keep all workers busy, more to share work."""
    seconds = max(point_seconds or 0.05, 1e-9)
    # Many blocks a worker even out the end, but each costs some milliseconds.
    balanced = max(space.size / (32 * workers), min(0.25 / seconds, space.size / (4 * workers)))
    if space.is_batch:
        balanced = max(balanced, 0.05 / seconds)
    points = min(
        BLOCK_SECONDS / seconds, balanced, math.inf if space.is_batch else MOST_SINGLE_POINTS
    )
    most = min(FILE_BYTES * max(arrays, 1), MOST_BLOCK_BYTES) / point_bytes
    return fit_box(space.shape, min(max(points, shared_points(space)), most), space.fill_order())


def shared_points(space: Space) -> int:
    """How many points share their costly part."""
    return math.prod(space.shape[at] for at in space.shared_dimensions())


def point_memory(space: Space) -> int:
    """The most that a point is declared to need, among those tried."""
    if space.is_batch or space.kernel.memory is Kernel.memory:
        return 0
    return max((space.build(index).memory() for index in sample_points(space, 100)), default=0)


def sample_points(space: Space, count: int) -> list[Shape]:
    """Some points that `where` lets through, in a fixed random order."""
    indices = included_sample(space, count)
    points = (
        sorted(set(zip(*(along.tolist() for along in indices), strict=True))) if indices else [()]
    )
    random.Random(0).shuffle(points)
    return points


def checkpoint_interval(
    cost: float, point_seconds: float, walltime: float | None, nodes: int = 1
) -> float:
    """Young and Daly's optimum, or a tenth of the point if that is less and costs under 2%."""
    optimum = math.sqrt(2 * cost * NODE_LIFETIME / nodes)
    interval = max(min(optimum, point_seconds / 10), 60 * cost, 10.0)
    return min(interval, walltime / 2) if walltime else interval


def checkpoint_cost(size: int) -> float:
    """Seconds to write a checkpoint, as guessed before one has been timed."""
    return 0.02 + size / 300e6


def split_planes(planes: int, speeds: Sequence[float]) -> list[int]:
    """The edges of slabs, each at least two planes wide, in proportion to the ranks' speeds."""
    if max(speeds) < 1.3 * min(speeds):  # within the noise of a short measurement
        speeds = [1.0] * len(speeds)
    edges = [0]
    for rank, share in enumerate(itertools.accumulate(speeds), 1):
        widest = planes - 2 * (len(speeds) - rank)
        edges.append(min(max(round(planes * share / sum(speeds)), edges[-1] + 2), widest))
    return edges
