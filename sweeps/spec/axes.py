"""The axes of a sweep: lists, ranges, values that vary together, and samples."""

import json
import re
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...kernels import Array, integer
from ...kernels.contract.fields import Choice, Field, Real
from ...kernels.errors import InputError, inside, quoted, unknown
from ...kernels.units import Dimensions, Quantity, not_a_quantity, si_symbol, to_si, unit_named
from .template import as_number, compile_template

MOST_VALUES = 10_000_000
SAME = 1e-12  # relative difference below which two coordinates are one
_SCALE = Choice(options=("linear", "log"))


@dataclass(frozen=True, eq=False)
class Column:
    """The values that one variable takes."""

    name: str
    values: Any  # an array of SI numbers, or a list of anything that has a label
    labels: list[str] | None = None
    dimensions: Dimensions | None = None
    typed_unit: str = ""
    log: bool = False
    si_unit: str = ""

    @property
    def coordinate(self) -> Array:
        return self.values if self.labels is None else np.array(self.labels, object)

    def at(self, index: Any) -> Any:
        """The value at an index; for numbers, at an array of them too."""
        if self.labels is not None:
            value = self.values[index]
            named = isinstance(value, Quantity)
            return replace(value, variables=frozenset({self.name})) if named else value
        value = self.values[index]
        value = value if np.ndim(value) else value.item()
        return Quantity(value, self.dimensions, self.typed_unit, frozenset({self.name}))

    def typed(self, index: int, digits: int = 15) -> Any:
        """The value as one would type it."""
        if self.labels is not None:
            return self.labels[index]
        if not self.typed_unit:
            return self.values[index].item()
        number = unit_named(self.typed_unit).from_si(self.values[index])
        return f"{number:.{digits}g} {self.typed_unit}"


@dataclass(frozen=True, eq=False)
class Axis:
    """One dimension of the archive. Its columns vary together."""

    name: str
    columns: tuple[Column, ...]
    sampled: bool = False

    @property
    def size(self) -> int:
        return len(self.columns[0].values)

    @property
    def is_plain(self) -> bool:
        return self.columns[0].name == self.name


def read_axis(name: str, given: Any, fields: Mapping[str, Field], typed: bool) -> Axis:
    """`fields` are the kernel's parameters; `typed` says whether they declare their kinds."""
    check_name(name)
    if isinstance(given, dict) and "sample" in given:
        axis = Axis(name, _read_samples(given, fields), sampled=True)
    elif isinstance(given, dict) and "zip" in given:
        _check_keys(given, ["zip"])
        columns = []
        for key, values in _table(given, "zip").items():
            with inside("zip", key):
                columns.append(_read_column(key, values, fields.get(key), typed))
        if len({len(column.values) for column in columns}) > 1:
            lengths = ", ".join(f"{column.name} has {len(column.values)}" for column in columns)
            raise InputError(f"needs lists of one length, but {lengths}", "zip")
        axis = Axis(name, tuple(columns))
    else:
        axis = Axis(name, (_read_column(name, given, fields.get(name), typed),))
    grouped = isinstance(given, dict) and given.keys() & {"zip", "sample"}
    if grouped and name in (*fields, *(column.name for column in axis.columns)):
        raise InputError('groups variables, so it needs a name of its own, such as "case"')
    if not axis.sampled:
        _check_distinct(axis)
    return axis


def check_name(name: str) -> None:
    if not re.fullmatch(r"[^\W\d_]\w{0,99}", name):
        raise InputError(f"{quoted(name)} is not a name; use a letter, then letters, digits and _")


def _check_keys(given: Mapping[str, Any], required: list[str], *optional: str) -> None:
    for key in given:
        if key not in (*required, *optional):
            raise unknown("key", key, [*required, *optional])
    for key in required:
        if key not in given:
            raise InputError(f"is missing; give {' and '.join(required)}", key)


def _table(given: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(given[key], dict) or not given[key]:
        raise InputError("must be a table of variables, like { width = ..., depth = ... }", key)
    return given[key]


def _read_column(name: str, given: Any, field: Field | None, typed: bool) -> Column:
    check_name(name)
    labels = None
    if isinstance(given, dict) and "array" in given:
        given = given["array"]
    elif isinstance(given, dict) and given.keys() & {"values", "labels"}:
        _check_keys(given, ["values"], "labels")
        given, labels = given["values"], given.get("labels")
    elif isinstance(given, dict):
        return _read_range(name, given, field)
    if not isinstance(given, list) or not given:
        raise InputError("must be a list of values or a range; fixed values go in [parameters]")
    _check_count(len(given))
    if labels is not None:
        if not isinstance(labels, list) or len(labels) != len(given):
            raise InputError(f"must be a list of {len(given)} names, one per value", "labels")
        return _labelled(name, given, labels, typed)
    if set(map(type, given)) <= {int, float}:
        return _numeric(name, np.array(given), Quantity(0), field)

    values = [as_number(item, strict=not typed) for item in given]
    numbers = [x for x in values if isinstance(x, Quantity) and not isinstance(x.value, complex)]
    model = next((number for number in numbers if number.unit), Quantity(0))
    if isinstance(field, Real) or model.unit or len(numbers) == len(values):
        unit = field.unit if isinstance(field, Real) else _si_unit(model)
        checked = []
        for position, item in enumerate(given):
            with inside(position):
                checked.append(_read_number(item, unit).value)
        return _numeric(name, np.array(checked), model, field)
    return _labelled(name, given, given, typed)


def _labelled(name: str, given: list[Any], labels: list[Any], typed: bool) -> Column:
    values = [compile_template(item, typed) for item in given]
    # Numbers keep their place in arithmetic; text that a field will read stays as it is.
    numbers = [as_number(item, strict=True) for item in values]
    return Column(name, numbers, [_caption(label) for label in labels])


def _caption(value: Any) -> str:
    """A label for any value."""
    if isinstance(value, dict):
        if set(value) == {"text"} or {"table", "source"} <= set(value):
            return _caption(value.get("text", value.get("source")))
        return "{" + ", ".join(f"{key} = {_caption(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_caption, value)) + "]"
    return value if isinstance(value, str) else json.dumps(value)


def _si_unit(quantity: Quantity) -> str | None:
    return None if quantity.dimensions is None else si_symbol(quantity.dimensions)


def _read_number(given: Any, unit: str | None) -> Quantity:
    """A real number, of the kind that `unit` measures if there is one."""
    quantity = as_number(given)
    if not isinstance(quantity, Quantity) or isinstance(quantity.value, complex):
        raise not_a_quantity(str(given), unit)
    if unit is not None and isinstance(given, str):
        to_si(given, unit)
    if not abs(quantity.value) < 1e308:
        raise InputError(f"{quoted(given)} is not finite")
    return quantity


def _numeric(
    name: str, values: Array, model: Quantity, field: Field | None, log: bool = False
) -> Column:
    if values.dtype.kind not in "if" or not np.isfinite(values).all():
        raise InputError("has a value that is not finite, or too large")
    dimensions, unit = model.dimensions, _si_unit(model) or ""
    if isinstance(field, Real):
        dimensions, unit = model.dimensions, field.unit
    return Column(name, values, None, dimensions, model.unit, log, unit)


def _check_count(count: float) -> None:
    if count > MOST_VALUES:
        raise InputError(f"has {count:.3g} values; an axis may have {MOST_VALUES:,}, so use fewer")


def _read_ends(given: Mapping[str, Any], field: Field | None) -> tuple[Any, Any, Quantity, bool]:
    """The start, the stop, the quantity whose unit they are shown in, and whether log-spaced."""
    unit = field.unit if isinstance(field, Real) else None
    with inside("start"):
        start = _read_number(given["start"], unit)
    with inside("stop"):
        stop = _read_number(given["stop"], _si_unit(start) if unit is None else unit)
    with inside("scale"):
        log = _SCALE.read(given.get("scale", "linear")) == "log"
        if log and start.value * stop.value <= 0:
            raise InputError("a log range cannot reach or cross zero; move its start")
    return start.value, stop.value, stop if stop.unit else start, log


def _read_range(name: str, given: Mapping[str, Any], field: Field | None) -> Column:
    _check_keys(given, ["start", "stop"], "num", "step", "scale")
    start, stop, model, log = _read_ends(given, field)
    if ("num" in given) == ("step" in given) or (log and "step" in given):
        raise InputError("needs either num or, on a linear scale, step")
    whole = isinstance(start, int) and isinstance(stop, int)
    if "num" in given:
        with inside("num"):
            count = integer(least=1).read(given["num"])
            _check_count(count)
        whole = False
    else:
        with inside("step"):
            typed = _read_number(
                given["step"], field.unit if isinstance(field, Real) else _si_unit(model)
            )
            step = typed.value - unit_named(typed.unit).offset  # a step in degC is a difference
            if step == 0 or (stop - start) / step < 0:
                raise InputError("never leads from start to stop; check its sign and size")
            if model.unit and not typed.unit and abs(step) > abs(stop - start) * (1 + 1e-6) > 0:
                raise InputError(
                    f"a bare number is SI, so {step:g} overshoots the range; "
                    f'did you mean "{step:g} {model.unit}"?'
                )
            _check_count((stop - start) / step + 1)
        steps = (stop - start) / step
        count = int(steps * (1 + SAME) + 1e-9) + 1
        stop = stop if abs(steps - (count - 1)) < 1e-6 else start + step * (count - 1)
        whole = whole and isinstance(typed.value, int)
    values = _tidy((np.geomspace if log else np.linspace)(float(start), stop, count), log)
    values[[-1, 0]] = stop, start
    return _numeric(name, values.round().astype(int) if whole else values, model, field, log)


def _tidy(values: Array, log: bool) -> Array:
    """Drop the rounding error of spacing, so that a range holds 0.3 and not 0.30000000000000004."""
    size = np.abs(values) if log else np.abs(values).max() or 1.0
    places = np.clip(12 - np.floor(np.log10(size)), -22, 22)
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    rounded = np.round(values * up / down) * down / up
    return np.where(np.abs(rounded - values) <= 2e-15 * size, rounded, values) + 0.0


def _read_samples(given: Mapping[str, Any], fields: Mapping[str, Field]) -> tuple[Column, ...]:
    from scipy.stats import qmc  # slow to import

    _check_keys(given, ["sample", "num", "over"], "seed")
    with inside("sample"):
        methods = Choice(
            options=("random", "latin_hypercube", "sobol"), aliases={"lhs": "latin_hypercube"}
        )
        method = methods.read(given["sample"])
    with inside("num"):
        count = integer(least=1, most=MOST_VALUES).read(given["num"])
    with inside("seed"):
        rng = np.random.default_rng(integer(least=0).read(given.get("seed", 0)))
    ranges = _table(given, "over")
    if method == "random":
        cube = rng.random((count, len(ranges)))
    else:
        engine = qmc.Sobol if method == "sobol" else qmc.LatinHypercube
        with warnings.catch_warnings(action="ignore"):  # Sobol prefers powers of two
            cube = engine(len(ranges), rng=rng).random(count)

    columns = []
    # Columns of the cube go to names in alphabetical order, so reordering a spec changes nothing.
    for name, ends in ranges.items():
        with inside("over", name):
            check_name(name)
            if isinstance(ends, list) and len(ends) == 2:
                ends = {"start": ends[0], "stop": ends[1]}
            if not isinstance(ends, dict):
                raise InputError("must be a range, like { start = 1, stop = 2 }")
            _check_keys(ends, ["start", "stop"], "scale")
            start, stop, model, log = _read_ends(ends, fields.get(name))
            share = cube[:, sorted(ranges).index(name)]
            values = start * (stop / start) ** share if log else start + (stop - start) * share
            columns.append(_numeric(name, values, model, fields.get(name), log))
    return tuple(columns)


def _check_distinct(axis: Axis) -> None:
    first = axis.columns[0]
    if len(axis.columns) == 1 and first.labels is None:
        order = np.argsort(first.values, kind="stable")
        ordered = first.values[order]
        tolerance = SAME * np.abs(ordered[1:]) if ordered.dtype.kind == "f" else 0
        repeats = order[1:][np.diff(ordered) <= tolerance].tolist()
    else:
        rows = list(zip(*(column.coordinate.tolist() for column in axis.columns), strict=True))
        row, count = Counter(rows).most_common(1)[0]
        repeats = [rows.index(row)] if count > 1 else []
    if repeats:
        shown = ", ".join(quoted(column.typed(repeats[0])) for column in axis.columns)
        raise InputError(f"has the duplicate coordinate {shown}; remove one of them")
