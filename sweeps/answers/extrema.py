"""Where the least values lie, in one pass over an array of any size.

A value and its place are packed as the real and imaginary parts of one number. NumPy orders
complex numbers by real part first, so a plain minimum carries the place along.
"""

import math
from collections.abc import Sequence
from typing import Any

import dask.array
import numpy as np
import xarray

from ...kernels import Array

_NOTHING = complex(np.inf, np.inf)


def least(
    values: xarray.DataArray, dims: Sequence[str]
) -> tuple[xarray.Variable, dict[str, xarray.Variable]]:
    """The least value over `dims`, NaN if there is none, and its index along each of them."""
    axes = values.get_axis_num(tuple(dims))
    packed = _packed(values, axes).min(axis=axes).compute()
    kept = [dim for dim in values.dims if dim not in dims]
    found = np.isfinite(np.imag(packed))
    places = np.unravel_index(
        np.where(found, np.imag(packed), 0).astype(int), [values.shape[x] for x in axes]
    )
    indices = {dim: xarray.Variable(kept, place) for dim, place in zip(dims, places, strict=True)}
    return xarray.Variable(kept, np.where(found, np.real(packed), np.nan)), indices


def least_few(values: xarray.DataArray, count: int) -> dict[Any, Array]:
    """The indices of the `count` least values, least first."""

    def few(block: Array) -> Array:
        block = block.ravel()
        return np.partition(block, min(count, len(block)) - 1)[:count].copy()

    blocks = _packed(values, tuple(range(values.ndim))).to_delayed().ravel()
    packed = np.sort(np.concatenate(dask.compute(*map(dask.delayed(few), blocks))))[:count]  # type: ignore
    places = np.imag(packed)[np.isfinite(np.imag(packed))].astype(int)
    return dict(zip(values.dims, np.unravel_index(places, values.shape), strict=True))


def _packed(values: xarray.DataArray, axes: tuple[int, ...]) -> Any:
    sizes = [values.shape[axis] for axis in axes]

    def pack(block: Array, block_info: Any = None) -> Array:
        packed = block.astype(complex)
        for number, axis in enumerate(axes):
            along = np.arange(*block_info[0]["array-location"][axis]) * math.prod(
                sizes[number + 1 :]
            )
            np.imag(packed)[...] += along.reshape(
                [-1 if x == axis else 1 for x in range(block.ndim)]
            )
        packed[np.isnan(block)] = _NOTHING
        return packed

    return dask.array.asarray(values.data).map_blocks(
        pack, meta=np.empty((0,) * values.ndim, complex)
    )
