"""Steps that change each value by itself."""

import numpy as np
import xarray
from xarray import DataArray

from ...kernels.errors import InputError
from .arraywork import quiet_log10
from .results import Results, is_complex

_DECIBELS_PER_DECADE = {"power": 10, "field": 20}


def magnitude(results: Results) -> Results:
    return results.map_outputs(abs)


def real(results: Results) -> Results:
    return results.map_outputs(lambda values: values.real)


def imag(results: Results) -> Results:
    return results.map_outputs(lambda values: values.imag)


def phase(results: Results) -> Results:
    """In radians, from -pi to pi."""

    def angle(values: DataArray) -> DataArray:
        return np.arctan2(values.imag, values.real)  # type: ignore

    return results.map_outputs(angle, units="rad", decibels=None)


def decibels(results: Results, scale: str | None) -> Results:
    """`scale` is "power" or "field". Without it, each output's declaration or type decides."""

    def level(values: DataArray) -> DataArray:
        if values.attrs.get("units") == "dB":
            raise InputError("is in dB already", str(values.name))
        kind = scale or values.attrs.get("decibels")
        if not kind and is_complex(values):
            kind = "field"
        if kind not in _DECIBELS_PER_DECADE:
            raise InputError(
                "is not known as a power or a field; say db power or db field", str(values.name)
            )
        decades = xarray.apply_ufunc(
            quiet_log10, abs(values), dask="parallelized", output_dtypes=[float]
        )
        return _DECIBELS_PER_DECADE[kind] * decades

    return results.map_outputs(level, units="dB", decibels=None)
