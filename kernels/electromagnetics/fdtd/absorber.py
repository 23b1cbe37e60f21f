"""Convolutional perfectly matched layers."""

from typing import NamedTuple

import numpy as np

from ... import Array
from ...numerics.lanes import LANES, aligned, aligned_zeros
from .grid import Grid


class Layers(NamedTuple):
    """Those across one axis. Each memory becomes decay x itself + drive x a difference."""

    offsets: Array  # within a plane, of each vector that touches them
    profile: Array  # (E or H, decay or drive, lane); across x, the last axis is (plane, lane)
    rows: Array  # of each plane's memory, or -1
    first_row: int  # of this rank, among all


def layers_across(
    axis: int, grid: Grid, start: int, stop: int, speed: float, turn: float, dtype: type
) -> Layers:
    """`speed` is the background's cells per step, and `turn` the pulse's radians per step."""
    count, thickness = grid.counts[axis], grid.absorber
    place = np.arange(count) + np.array([[0], [0.5]])
    depth = np.maximum(np.maximum(thickness - place, place - count + thickness), 0) / thickness
    depth *= grid.boundaries[axis] == "open"
    # A cubic grading, with a small frequency shift that keeps static fields from lingering.
    conductivity, shift = 2.4 * speed * depth**3, 0.05 * turn * (1 - depth) + 1e-12
    decay = np.exp(-conductivity - shift) * (depth > 0)
    profile = np.stack([decay, conductivity / (conductivity + shift) * (decay - 1)], axis=1)

    rows, columns = grid.plane_shape
    if axis == 0:
        within = depth.any(0)
        own = np.where(within[start:stop], np.cumsum(within[start:stop]) - 1, -1)
        lanes = np.repeat(profile[..., start:stop][..., within[start:stop]], LANES, axis=-1)
        offsets = np.arange(columns, (rows - 1) * columns, LANES)
        return Layers(
            offsets,
            aligned(lanes, dtype),
            np.append(-1, own),
            int(within[:start].sum()),
        )
    plane = np.zeros((2, 2, rows, columns))
    plane[..., 1:-1, 1 : grid.counts[2] + 1] = (
        profile[..., np.newaxis] if axis == 1 else profile[..., np.newaxis, :]
    )
    vectors = plane.reshape(2, 2, -1, LANES)
    used = np.flatnonzero(vectors.any((0, 1, 3)))
    lanes = aligned(vectors[:, :, used].reshape(2, 2, -1), dtype)
    return Layers(used * LANES, lanes, np.arange(-1, stop - start), start)


def blank_memory(layers: Layers) -> Array:
    """(plane, E or H, the two components across the axis, lane)."""
    return aligned_zeros(
        (layers.rows.max() + 1, 2, 2, len(layers.offsets) * LANES), layers.profile.dtype
    )
