"""Boxes of points, and the regular grids of them that blocks and chunks are."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Shape = tuple[int, ...]
Region = tuple[slice, ...]


def whole(shape: Sequence[int]) -> Region:
    return tuple(slice(0, size) for size in shape)


def shape_of(region: Region) -> Shape:
    return tuple(part.stop - part.start for part in region)


def size_of(region: Region) -> int:
    return math.prod(shape_of(region))


def index_in(region: Region, position: int) -> Shape:
    """The index of the point at a row-major position within `region`."""
    local = Grid(shape_of(region), (1,) * len(region)).cell(position)
    return tuple(part.start + at for part, at in zip(region, local, strict=True))


def overlap(first: Region, second: Region) -> Region | None:
    pairs = zip(first, second, strict=True)
    common = tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)
    return common if all(part.start < part.stop for part in common) else None


def within(region: Region, outer: Region) -> Region:
    """`region` counted from the corner of `outer`."""
    pairs = zip(region, outer, strict=True)
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in pairs)


def tiles(region: Region, box: Shape) -> Iterator[Region]:
    """`region` cut into boxes from its own corner."""
    sides = (
        [slice(at, min(at + side, part.stop)) for at in range(part.start, part.stop, side)]
        for part, side in zip(region, box, strict=True)
    )
    return itertools.product(*sides)


def as_slice(indices: Any) -> Any:
    """Consecutive indices as a slice, which is cheaper to read; others as they are."""
    if np.ndim(indices) and len(indices) and (np.diff(indices) == 1).all():
        return slice(int(indices[0]), int(indices[-1]) + 1)
    return indices


def fit_box(shape: Shape, points: float, order: Iterable[int], unit: Shape | None = None) -> Shape:
    """A box of about `points` at most, made of whole `unit`s, filling dimensions in `order`."""
    box = list(unit or (1,) * len(shape))
    for dimension in order:
        units = -(-shape[dimension] // box[dimension])
        pieces = -(-units // max(1, min(units, int(points // math.prod(box)))))
        # Equal pieces leave the least padding in the last one.
        box[dimension] = min(shape[dimension], box[dimension] * -(-units // pieces))
    return tuple(box)


@dataclass(frozen=True)
class Grid:
    """An array of `shape`, cut into boxes."""

    shape: Shape
    box: Shape

    @property
    def counts(self) -> Shape:
        return tuple(-(-size // side) for size, side in zip(self.shape, self.box, strict=True))

    @property
    def count(self) -> int:
        return math.prod(self.counts)

    def region(self, cell: Sequence[int]) -> Region:
        sides = zip(cell, self.box, self.shape, strict=True)
        return tuple(slice(at * side, min((at + 1) * side, size)) for at, side, size in sides)

    def cell(self, number: int) -> Shape:
        """The cell at a position in row-major order."""
        cell = []
        for count in reversed(self.counts):
            number, at = divmod(number, count)
            cell.append(at)
        return tuple(reversed(cell))

    def cells(self, region: Region | None = None) -> Iterator[Shape]:
        """The cells that touch `region`, or all of them."""
        sides = zip(whole(self.shape) if region is None else region, self.box, strict=True)
        return itertools.product(*(range(x.start // side, -(-x.stop // side)) for x, side in sides))

    def regions(self, region: Region | None = None) -> Iterator[Region]:
        return map(self.region, self.cells(region))
