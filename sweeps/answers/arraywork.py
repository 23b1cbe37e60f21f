"""Adapters between plain NumPy functions and labelled, lazy arrays."""

from collections.abc import Callable
from typing import Any

import dask.array
import dask.config
import numpy as np
import xarray
from xarray import DataArray

from ...kernels.units import Quantity, stored_dimensions, unit_named
from .lazy import TASK_BYTES


def along(
    function: Callable[..., Any],
    values: DataArray,
    over: Any,
    results: list[list[str]],
    kind: type = float,
    **sizes: int,
) -> Any:
    """Apply a NumPy function to whole stretches along some dimensions, which it gets last."""
    dims = [over] if isinstance(over, str) else over
    if any(len(values.variable.chunksizes.get(dim, ())) > 1 for dim in dims):
        with dask.config.set({"array.chunk-size": TASK_BYTES}):
            values = values.chunk({dim: -1 if dim in dims else "auto" for dim in values.dims})
    return xarray.apply_ufunc(
        function, values, input_core_dims=[dims], output_core_dims=results, dask="parallelized",
        output_dtypes=[kind] * len(results), dask_gufunc_kwargs={"output_sizes": sizes},
        keep_attrs="drop_conflicts",
    )  # fmt: skip


def ignoring_nan(function: np.ufunc) -> Callable[..., Any]:
    """A reduction that leaves NaN out, and stays quiet when there is nothing else."""

    def reduce(values: Any, axis: Any = None) -> Any:
        if not hasattr(values, "dask"):
            return function.reduce(values, axis=axis)

        def step(block: Any, axis: Any, keepdims: bool) -> Any:
            return function.reduce(block, axis=axis, keepdims=keepdims, initial=np.nan)

        return dask.array.reduction(values, step, step, axis=axis, dtype=float)

    return reduce


def tally(values: Any, wanted: list[int]) -> list[int]:
    """How often each of `wanted` occurs. Summing truth values would take five times as long."""

    def count(block: Any) -> Any:
        return np.array([np.count_nonzero(block == value) for value in wanted])

    blocks = dask.array.asarray(values).to_delayed().ravel()
    return sum(dask.compute(*map(dask.delayed(count), blocks))).tolist()  # type: ignore


def quiet_log10(values: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.log10(values)


def as_variable(like: DataArray, values: Any) -> Any:
    if like.dtype.kind in "OUT":
        return values
    unit = like.attrs.get("units", "")
    # Without a unit, what a kernel declares is a ratio, and the rest could be anything.
    is_known = unit or like.attrs.keys() & {"long_name", "decibels"}
    dimensions = stored_dimensions(unit) if is_known else None
    return Quantity(values, dimensions, "", frozenset({str(like.name)}))


def units_of(x: DataArray, is_difference: bool) -> dict[str, str]:
    """Attributes for a position along `x`, or for a distance, which cannot be in degC."""
    units = {key: x.attrs[key] for key in ("units", "typed_units") if key in x.attrs}
    if is_difference and unit_named(units.get("typed_units", "")).offset:
        del units["typed_units"]
    return units
