"""Feeds broadcast inputs to a vectorised loop, a tile at a time, without expanding them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import Array
from ...numerics.jit import jit

# Every tile is computed whole, so a point's result cannot depend on where in a batch it falls.
TILE = 128


class Pool(NamedTuple):
    values: Array  # all inputs end to end, real parts before imaginary
    inputs: Array  # for each: where it starts, its size, its parts, its row of `positions`
    positions: Array  # for each distinct shape: which of its elements each point takes


def pool_inputs(inputs: Sequence[Any]) -> tuple[tuple[int, ...], Pool]:
    """The shape that `inputs` broadcast to, and the pool from which `load` reads them."""
    arrays = {id(value): np.asarray(value) for value in inputs}
    shape = np.broadcast_shapes(*{array.shape for array in arrays.values()})
    shapes = list({array.shape for array in arrays.values() if array.size > 1})
    count = int(np.prod(shape))
    positions = np.zeros((len(shapes), count + TILE), np.uint32)
    for row, own in zip(positions, shapes, strict=True):
        row[:count].reshape(shape)[...] = np.arange(np.prod(own), dtype=np.uint32).reshape(own)

    pieces, described, start = [], {}, 0
    for key, array in arrays.items():
        parts = [np.real(array), np.imag(array)] if array.dtype.kind == "c" else [array]
        row = shapes.index(array.shape) if array.size > 1 else -1
        described[key] = start, array.size, len(parts), row
        pieces += parts
        start += array.size * len(parts)
    table = np.array([described[id(value)] for value in inputs])
    return shape, Pool(np.concatenate(pieces, axis=None, dtype=float), table, positions)


@jit
def load(pool: Pool, which: int, first: int, work: Array, row: int) -> None:
    """Copy a tile of input `which`, from point `first`, to `row` of `work` (two if complex)."""
    inputs = pool.inputs
    start, size, parts, pattern = (
        inputs[which, 0],
        inputs[which, 1],
        inputs[which, 2],
        inputs[which, 3],
    )
    for part in range(parts):
        # Unsigned indices spare the test for negative ones, which would stop vectorisation.
        source, target = np.uint64(start + part * size), np.uint64((row + part) * TILE)
        if pattern < 0:
            value = pool.values[source]
            for lane in range(TILE):
                work[target + np.uint64(lane)] = value
        else:
            for lane in range(TILE):
                position = pool.positions[np.uint64(pattern), np.uint64(first + lane)]
                work[target + np.uint64(lane)] = pool.values[source + position]
