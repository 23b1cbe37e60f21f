"""An archive's outputs, and the operations that turn them into an answer."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray

from ...kernels.errors import InputError, inside, quoted, unknown
from ...kernels.units import unit_named
from ..blocks.block import STATES
from ..blocks.grid import as_slice
from ..spec.expressions import Expression
from . import extrema, traces
from .arraywork import along, as_variable, ignoring_nan, quiet_log10, tally, units_of
from .selection import Between, locate, read_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DataArray = xarray.DataArray
_DECIBELS = {"power": 10, "field": 20}


class Answer:
    """Outputs over labelled dimensions. Operations return a new Answer, lazily where they can.

    Points that are pending, failed or skipped are NaN, and `lacking` counts them. `answer[name]`
    is an xarray DataArray; `dataset` is all of them.
    """

    def __init__(
        self, dataset: xarray.Dataset, status: DataArray, hints: Mapping[str, Any] | None = None
    ) -> None:
        self.dataset, self.status = dataset, status
        self._hints = hints or {}  # the spec's [plot] table, until an operation outdates it

    def __getitem__(self, name: str) -> DataArray:
        if name != "status" and name not in self.dataset.variables:
            raise unknown("output", name, map(str, [*self.dataset, *self.dataset.coords, "status"]))
        return self.status if name == "status" else self.dataset[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "dataset":
            raise AttributeError(name)
        return getattr(self.dataset, name)

    def __iter__(self) -> Iterator[str]:
        return map(str, self.dataset)

    @property
    def lacking(self) -> dict[str, int]:
        """How many of the points behind this answer have no result, by state."""
        states = {name: code for name, code in STATES.items() if name != "ok"}
        return dict(zip(states, tally(self.status.data, list(states.values())), strict=True))

    def __repr__(self) -> str:
        from ..views.display import overview

        return overview(self)

    def _repr_html_(self) -> str:
        from ..views.display import answer_html

        return answer_html(self)

    # Choosing

    def pick(self, *outputs: str) -> "Answer":
        """Keep these outputs."""
        for name in outputs:
            if name not in self.dataset.data_vars and name != "status":
                raise unknown("output", name, [*self, "status"])
        dataset = self.dataset.assign(status=self.status) if "status" in outputs else self.dataset
        hints = self._hints if outputs == (self._hints.get("output"),) else None
        return Answer(dataset[list(outputs)], self.status, hints)

    def sel(
        self,
        indexers: Mapping[str, Any] | None = None,
        /,
        *,
        method: str | None = None,
        **named: Any,
    ) -> "Answer":
        """Select a value, a list, or a range (a slice, or "a..b") of each coordinate.

        A value must be on the grid to 1e-9, unless `method` is "nearest" or "interpolate".
        """
        if method not in (None, "nearest", "interpolate"):
            raise unknown("method", method, ["nearest", "interpolate"])
        dataset, status, chosen = self.dataset, self.status, {**(indexers or {}), **named}
        for name, wanted in chosen.items():
            (dim,), coordinate = Answer(dataset, status)._dims([name]), dataset[name]
            with inside(name):
                found = locate(coordinate.values, coordinate.attrs, wanted, method)
                steps = np.diff(coordinate.values) if isinstance(found, Between) else np.zeros(0)
                if name != dim and (steps >= 0).any() and (steps <= 0).any():
                    raise InputError(f"neither rises nor falls along {dim}; select a row of that")
            if dim in status.dims:  # an aggregate over this axis says nothing of a part of it
                dataset = dataset.drop_vars([x for x in dataset if dim not in dataset[x].dims])
            if isinstance(found, Between):
                pair = [dataset.isel({dim: index}, drop=True) for index in found.indices]
                moving = [key for key in dataset if dim in dataset[key].dims]
                mixed = {
                    key: pair[0][key] * found.weights[0] + pair[1][key] * found.weights[1]
                    for key in moving
                }
                dataset = pair[0].assign(
                    {key: x.assign_attrs(dataset[key].attrs) for key, x in mixed.items()}
                )
                dataset = dataset.assign_coords({name: ((), found.value, coordinate.attrs)})
                found = found.indices
            else:
                found = as_slice(found)
                dataset = dataset.isel({dim: found})
            status = status.isel({dim: found}, missing_dims="ignore")
        left = {k: v for k, v in self._hints.get("select", {}).items() if k not in chosen}
        return Answer(dataset, status, {**self._hints, "select": left})

    def where(self, condition: str) -> "Answer":
        """Blank the points at which a condition on outputs and axes, like "loss < 0.1", fails."""
        known = {str(name): self.dataset[name] for name in self.dataset.variables}
        expression = Expression(condition, known)
        names = sorted(expression.variables)
        for name in names:
            if name not in known:
                raise unknown("name", name, known)
            expression.restate(known[name].attrs.get("units", ""))

        def holds(*arrays: Any) -> Any:
            values = {
                name: as_variable(known[name], x) for name, x in zip(names, arrays, strict=True)
            }
            return np.broadcast_to(
                expression.holds(values), np.broadcast_shapes(*map(np.shape, arrays))
            )

        holds(*(np.ones(1, known[name].dtype) for name in names))  # so that mistakes show now
        arrays = [known[name].variable.to_base_variable() for name in names]
        mask = DataArray(
            xarray.apply_ufunc(holds, *arrays, dask="parallelized", output_dtypes=[bool])
        )
        return self._each(lambda values: values.where(mask))

    # Point by point

    def abs(self) -> "Answer":
        """The magnitude."""
        return self._each(abs)

    def real(self) -> "Answer":
        """The real part."""
        return self._each(lambda values: values.real)

    def imag(self) -> "Answer":
        """The imaginary part."""
        return self._each(lambda values: values.imag)

    def phase(self) -> "Answer":
        """The phase in radians, from -pi to pi."""
        return self._each(
            lambda values: np.arctan2(values.imag, values.real), units="rad", decibels=None
        )

    def unwrap(self, over: str | None = None) -> "Answer":
        """The phase, made continuous along an axis. It is NaN from the first gap on."""
        dim, x = self._curve_axis(over)
        is_complex = any(y.dtype.kind == "c" for y in self.dataset.values())
        return (self.phase() if is_complex else self)._each(
            lambda y: along(lambda z: traces.unwrap(z, x.values), y, dim, [[dim]]).transpose(
                *y.dims
            )
        )

    def db(self, scale: str | None = None) -> "Answer":
        """10 log of a "power" or 20 log of a "field"; declared outputs know which they are."""

        def level(values: DataArray) -> DataArray:
            if values.attrs.get("units") == "dB":
                raise InputError("is in dB already", str(values.name))
            kind = (
                scale
                or values.attrs.get("decibels")
                or ("field" if values.dtype.kind == "c" else None)
            )
            if kind not in _DECIBELS:
                raise InputError(
                    "is not known as a power or a field; say db power or db field", str(values.name)
                )
            return _DECIBELS[kind] * xarray.apply_ufunc(
                quiet_log10, abs(values), dask="parallelized", output_dtypes=[float]
            )

        return self._each(level, units="dB", decibels=None)

    # Over dimensions; with none named, over all. NaN is left out.

    def min(self, *over: str) -> "Answer":
        """The least value."""
        return self._ordered()._reduce(over, lambda x, dims: x.reduce(ignoring_nan(np.fmin), dims))

    def max(self, *over: str) -> "Answer":
        """The greatest value."""
        return self._ordered()._reduce(over, lambda x, dims: x.reduce(ignoring_nan(np.fmax), dims))

    def mean(self, *over: str) -> "Answer":
        """The mean."""
        return self._reduce(over, lambda x, dims: x.mean(dims))

    def std(self, *over: str) -> "Answer":
        """The standard deviation, with n in the denominator."""
        spread = self._reduce(over, lambda x, dims: (x.real.var(dims) + x.imag.var(dims)) ** 0.5)
        for values in spread.dataset.values():
            values.attrs = {k: v for k, v in values.attrs.items() if k != "typed_units"} | units_of(
                values, True
            )
        return spread

    def quantile(self, q: float, *over: str) -> "Answer":
        """The value that the fraction `q` is below. A slice over those axes must fit in memory."""
        if not 0 <= read_number(q, {}) <= 1:
            raise InputError(f"the quantile {q} must be from 0 to 1")

        def find(values: Any) -> Any:
            with warnings.catch_warnings(action="ignore"):  # for slices that are all NaN
                method = np.nanquantile if np.isnan(values).any() else np.quantile
                return method(values, read_number(q, {}), axis=-1)

        def reduce(values: DataArray, dims: list[str]) -> DataArray:
            return along(
                lambda x: find(x.reshape(*x.shape[: x.ndim - len(dims)], -1)), values, dims, [[]]
            )

        return self._ordered()._reduce(over, reduce)

    def integral(self, *over: str) -> "Answer":
        """By the trapezium rule, in the stored units. A gap makes it NaN."""
        answer = self
        for name in self._dims(over):
            dim, x = answer._curve_axis(name)
            weights = np.zeros(len(x))
            weights[np.argsort(x.values)] = np.convolve(np.diff(np.sort(x.values)), [0.5, 0.5])
            weighted = answer._reduce(
                [dim],
                lambda y, dims, w=weights: (y * DataArray(w, dims=dims)).sum(dims, skipna=False),
            )
            for output in weighted.dataset.values():
                unit = f"{output.attrs.get('units', '')} {x.attrs.get('units', '')}".strip()
                output.attrs = {"long_name": f"integral of {output.name}", "units": unit}
            answer = weighted
        return answer

    def argmin(self, *over: str) -> "Answer":
        """The least value, with the coordinates at which it lies."""
        return self._locate(over, 1)

    def argmax(self, *over: str) -> "Answer":
        """The greatest value, with the coordinates at which it lies."""
        return self._locate(over, -1)

    def lowest(self, count: int = 10, by: str | None = None) -> "Answer":
        """The `count` points where an output is least, in order, with their parameters."""
        return self._rank(count, by, 1)

    def highest(self, count: int = 10, by: str | None = None) -> "Answer":
        """The `count` points where an output is greatest, in order, with their parameters."""
        return self._rank(count, by, -1)

    # Features of a curve; the axis may go unnamed if it is frequency, or the only one.

    def peak(self, over: str | None = None) -> "Answer":
        """The highest peak: `position`, `height`, full `width` at half power, and `q`."""
        return self._resonance(over, dip=False)

    def dip(self, over: str | None = None) -> "Answer":
        """As `peak` for the deepest dip, with the width halfway up to the highest power."""
        return self._resonance(over, dip=True)

    def band(self, threshold: Any, over: str | None = None) -> "Answer":
        """`band_start`, `band_stop` and `band_width` under a threshold, around the lowest value."""
        values, dim, x = self._ordered()._curve(over)
        level = read_number(threshold, values.attrs)
        start, stop = along(lambda y: traces.band(y, x.values, level), values, dim, [[], []])
        found = {"band_start": start, "band_stop": stop, "band_width": stop - start}
        return self._with(
            xarray.Dataset(
                {k: v.assign_attrs(units_of(x, k == "band_width")) for k, v in found.items()}
            )
        )

    def time_response(self, window: str = "hann") -> "Answer":
        """A complex output over evenly spaced `frequency`, as echoes over `delay`."""
        values, dim, x = self._curve("frequency")
        frequency = x.values.astype(float)
        if values.dtype.kind != "c" or not np.allclose(
            np.diff(frequency), frequency[1] - frequency[0], 1e-6, 0
        ):
            raise InputError("time_response needs a complex output over evenly spaced frequencies")
        windows = {"hann": np.hanning(len(x) + 2)[1:-1], "none": np.ones(len(x))}
        if window not in windows:
            raise unknown("window", window, windows)
        delay = traces.delays(frequency)
        response = along(
            lambda y: traces.time_response(y, frequency, windows[window], delay),
            values,
            dim,
            [["delay"]],
            complex,
            delay=len(delay),
        )
        unit = next(
            (x for x in ("ps", "ns", "us", "ms") if unit_named(x).from_si(delay[-1]) < 1000), "s"
        )
        response = response.assign_coords(
            delay=("delay", delay, {"units": "s", "typed_units": unit})
        )
        return self._with(response.assign_attrs(values.attrs).to_dataset(name=values.name))

    def change(self, over: str, finest: Any = None) -> "Answer":
        """The relative change against the finest value of a discretisation axis.

        That is the largest of whole numbers and the smallest of others, unless it is given.
        """
        _, x = self._curve_axis(over)
        counts = not (x.values % 1).any() and not x.attrs.get("units")
        best = self.sel(
            {over: (x.values.max() if counts else x.values.min()) if finest is None else finest}
        )
        reference = {name: values.variable for name, values in best.dataset.items()}
        return self._each(
            lambda y: abs(y - reference[y.name]) / abs(reference[y.name]),
            units="",
            decibels=None,
            long_name="relative change",
        )

    # Output

    def then(self, *steps: str) -> "Answer":
        """Apply operations written as on the command line, such as "max frequency"."""
        from .steps import apply_step

        answer = self
        for step in steps:
            answer = apply_step(answer, step)
        return answer

    def save(self, path: str | Path) -> None:
        """Write .csv, .json, .nc (NetCDF) or .s1p (Touchstone)."""
        from ..views.export import save

        save(self, Path(path))

    def plot(self, output: str | None = None, **choices: Any) -> "Figure":
        """The natural picture. `choices` are x, y, log and polar; the spec's [plot] fills in."""
        from ..views.plotting import plot

        hints = dict(self._hints) if output in (None, self._hints.get("output")) else {}
        output = hints.pop("output", output)
        answer = self.sel(hints.pop("select", {}))
        if steps := hints.pop("then", []):
            answer, output = (answer.pick(output) if output else answer).then(*steps), None
        for key in hints.keys() & {"x", "y"}:
            if hints[key] in answer.dataset.coords and not answer[hints[key]].ndim:
                del hints[key]  # the user has since fixed that axis
        return plot(answer, output, **hints | choices)

    def _with(self, dataset: xarray.Dataset) -> "Answer":
        return Answer(dataset.assign_attrs(self.dataset.attrs), self.status)

    def _each(self, change: Callable[[DataArray], Any], **attributes: Any) -> "Answer":
        changed = {}
        for name, values in self.dataset.items():
            changed[name] = change(values).copy(deep=False)
            changed[name].attrs = {k: v for k, v in (values.attrs | attributes).items() if v}
        return self._with(xarray.Dataset(changed))

    def _dims(self, over: Sequence[str]) -> list[str]:
        """The dimensions that some names lie along; with no names, all."""
        names = [x for item in over for x in ([item] if isinstance(item, str) else item)]
        spans = {str(x): self.dataset[x].dims for x in (*self.dataset.dims, *self.dataset.coords)}
        for name in names:
            if len(spans.get(name, ())) != 1:
                raise unknown("axis", name, (x for x, dims in spans.items() if len(dims) == 1))
        return list(dict.fromkeys(str(spans[x][0]) for x in names)) or list(
            map(str, self.dataset.dims)
        )

    def _reduce(
        self, over: Sequence[str], reduce: Callable[[DataArray, list[str]], Any]
    ) -> "Answer":
        dims = self._dims(over)
        return self._each(
            lambda x: reduce(x, own) if (own := [d for d in dims if d in x.dims]) else x
        )

    def _ordered(self) -> "Answer":
        for name, values in self.dataset.items():
            if values.dtype.kind == "c":
                raise InputError(
                    "is complex; take abs, db or phase first, or pick another output", str(name)
                )
        return self

    def _only(self, name: str | None = None) -> DataArray:
        if name is None and len(self.dataset) != 1:
            raise InputError(f"this takes one output; pick one of {', '.join(self)}")
        return self[name or next(iter(self))]

    def _locate(self, over: Sequence[str], sign: int) -> "Answer":
        values = self._ordered()._only()
        dims = self.pick(str(values.name))._dims(over)
        if not dims:
            return self
        least, indices = extrema.least(sign * values, dims)
        coordinates = {}
        for name, coordinate in {**{dim: values[dim] for dim in dims}, **values.coords}.items():
            variable = coordinate.variable.to_base_variable()
            if own := {dim: indices[dim] for dim in dims if dim in variable.dims}:
                variable = variable.compute().isel(own)
                variable = variable.where(
                    least.notnull(), "" if variable.dtype == object else np.nan
                )
            coordinates[name] = variable.dims, variable.data, coordinate.attrs
        result = DataArray(sign * least, coordinates, attrs=values.attrs)
        return self._with(result.to_dataset(name=values.name))

    def _rank(self, count: Any, by: str | None, sign: int) -> "Answer":
        values = self._only(by)
        self.pick(str(values.name))._ordered()
        if not str(count).isdigit() or not 1 <= int(count) <= 10**6 or not values.ndim:
            raise InputError(f"{quoted(count)} is not a count of points from 1 to 1,000,000")
        places = extrema.least_few(sign * values, int(count))
        indices = {dim: xarray.Variable("rank", place) for dim, place in places.items()}
        alike = [name for name, x in self.dataset.items() if set(x.dims) <= set(values.dims)]
        chosen = (
            self.dataset[alike]
            .assign_coords({dim: values[dim] for dim in values.dims})
            .isel(indices)
        )
        return self._with(chosen.assign_coords(rank=np.arange(chosen.sizes["rank"]) + 1))

    def _curve_axis(self, over: str | None) -> tuple[str, DataArray]:
        dims = list(map(str, self.dataset.dims))
        if over is None and len(dims) != 1 and "frequency" not in dims:
            raise InputError(f"name the axis to work along: one of {', '.join(dims)}")
        name = over or ("frequency" if "frequency" in dims else dims[0])
        (dim,), x = self._dims([name]), self.dataset[name]
        if x.dtype.kind not in "if" or len(x) < 2 or "group" in x.attrs:
            raise InputError("must be an axis of two or more numbers for this", name)
        if name not in self.dataset.coords and f"{name}_values" in self.dataset.coords:
            own = self.dataset[f"{name}_values"]
            if own.ndim > 1:
                raise InputError("differs from point to point; select one point first", name)
            x = own.compute()
        return dim, x

    def _curve(self, over: str | None) -> tuple[DataArray, str, DataArray]:
        """The one output, its dimension and its coordinate, in increasing order of that."""
        values = self._only()
        dim, x = self.pick(str(values.name))._curve_axis(over)
        order = as_slice(np.argsort(x.values)[: int(x.count())])
        return values.isel({dim: order}), dim, x[order]

    def _resonance(self, over: str | None, dip: bool) -> "Answer":
        values, dim, x = self._curve(over)
        if len(x) < 3:
            raise InputError("needs three or more values to find a peak", dim)
        is_field = values.dtype.kind == "c" or values.attrs.get("decibels") == "field"
        is_level = values.attrs.get("units") == "dB"
        values = abs(values).assign_attrs(values.attrs) if values.dtype.kind == "c" else values
        # The power of a real field keeps its sign, or a trough would pass for a peak.
        power = 10 ** (values / 10) if is_level else values * abs(values) if is_field else values
        position, extreme, width = along(
            lambda y: traces.peak(y, x.values, dip), power, dim, [[], [], []]
        )
        if is_level or is_field:  # a parabola can undershoot a null
            extreme = extreme.where((power < 0).any(dim), extreme.clip(min=1e-300))
        root = np.sign(extreme) * abs(extreme) ** 0.5
        height = 10 * np.log10(extreme) if is_level else root if is_field else extreme
        found = {
            "position": (position, units_of(x, False)),
            "height": (height, values.attrs),
            "width": (width, units_of(x, True)),
            "q": (abs(position) / width, {}),
        }
        taken = set(values.coords) - {dim}
        named = {
            f"peak_{k}" if k in taken else k: v.drop_attrs(deep=False).assign_attrs(a)
            for k, (v, a) in found.items()
        }
        return self._with(xarray.Dataset(named))
