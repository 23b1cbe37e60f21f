"""The status array, a few chunks at a time, so that memory stays flat however large the sweep."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...kernels import Array
from ..blocks.grid import Region, Shape, overlap, shape_of, within
from .arrays import StoredArray

CACHED_CHUNKS = 2


class StatusCache:
    def __init__(self, array: StoredArray, flush: Callable[[], None] = lambda: None) -> None:
        """`flush` must save the changed chunks; it is called before one is dropped."""
        self.array, self._flush = array, flush
        self.chunks: dict[Shape, Array] = {}
        self.changed: set[Shape] = set()

    def read(self, region: Region) -> Array:
        result = np.empty(shape_of(region), np.uint8)
        for cell, in_chunk, in_region in self._parts(region):
            result[in_region] = self._chunk(cell)[in_chunk]
        return result

    def write(self, region: Region, status: Array) -> None:
        for cell, in_chunk, in_region in self._parts(region):
            self._chunk(cell)[in_chunk] = status[in_region]
            self.changed.add(cell)

    def _parts(self, region: Region) -> Iterator[tuple[Shape, Any, Any]]:
        grid = self.array.grid
        for cell in grid.cells(region):
            box = grid.region(cell)
            common = overlap(box, region) or ()
            yield cell, (*within(common, box), ...), (*within(common, region), ...)

    def _chunk(self, cell: Shape) -> Array:
        if cell not in self.chunks:
            if len(self.chunks) >= CACHED_CHUNKS:
                oldest = next(iter(self.chunks))
                if oldest in self.changed:
                    self._flush()
                del self.chunks[oldest]
            self.chunks[cell] = self.array.load(self.array.file(cell)).copy()
        self.chunks[cell] = self.chunks.pop(cell)  # now the most recently used
        return self.chunks[cell]
