"""Values in the unit that the user typed, or else in the stored one.

`attributes` are those of an output or a coordinate: `units` is stored, `typed_units` was typed.
"""

from collections.abc import Mapping
from typing import Any

from ...kernels.units import unit_named


def shown_unit(attributes: Mapping[str, Any]) -> str:
    return attributes.get("typed_units") or attributes.get("units", "")


def in_shown_unit(values: Any, attributes: Mapping[str, Any]) -> Any:
    """A stored number or array, converted to the shown unit."""
    typed = attributes.get("typed_units")
    return unit_named(typed).from_si(values) if typed else values


def show(value: Any, attributes: Mapping[str, Any]) -> str:
    """A label as it is, or a number with its unit, as in "10 GHz"."""
    if isinstance(value, str):
        return value
    return f"{in_shown_unit(value, attributes):.10g} {shown_unit(attributes)}".strip()


def heading(name: str, attributes: Mapping[str, Any]) -> str:
    """The title of a column or an axis, as in "frequency (GHz)"."""
    unit = shown_unit(attributes)
    return f"{name} ({unit})" if unit else name
