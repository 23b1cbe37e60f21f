"""Names, units and coordinates of a sweep's arrays, the same in memory and in an archive."""

from typing import Any, NamedTuple

import numpy as np

from ...kernels import Array
from ..spec.space import Space
from .block import STATES

PER_POINT = "_values"  # ends the name of an inner coordinate that is stored for each point
STATUS_ATTRIBUTES = {
    "long_name": "state of each point",
    "flag_values": list(STATES.values()),
    "flag_meanings": " ".join(STATES),
}


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]


def axis_coordinates(space: Space) -> dict[str, Variable]:
    coordinates = {}
    for axis in space.axes:
        if not axis.is_plain:
            kind = {"group": "sample" if axis.sampled else "zip"}
            coordinates[axis.name] = Variable((axis.name,), np.arange(axis.size), kind)
        for column in axis.columns:
            scale = "log" if column.log else ""
            found = _present(units=column.si_unit, typed_units=column.typed_unit, scale=scale)
            coordinates[column.name] = Variable((axis.name,), column.coordinate, found)
    return coordinates


def describe_result(
    space: Space, name: str, rank: int
) -> tuple[str, tuple[str, ...], dict[str, Any]]:
    """The stored name, inner dimensions and attributes of what a kernel returns as `name`."""
    kernel = space.kernel
    if output := kernel.outputs.get(name):
        return (
            name,
            output.dims,
            _present(units=output.unit, long_name=output.doc, decibels=output.scale),
        )
    if name in kernel.dimensions:
        return name + PER_POINT, (name,), dimension_attributes(space, name)
    return name, tuple(f"{name}_dim_{number}" for number in range(rank)), {}


def dimension_attributes(space: Space, name: str) -> dict[str, Any]:
    dimension = space.kernel.dimensions[name]
    return _present(units=dimension.unit, long_name=dimension.doc)


def label_coordinates(space: Space) -> dict[str, Variable]:
    """Coordinates of the inner dimensions that the kernel declares labels for."""
    kernel = space.kernel
    used = {
        dim
        for name in space.outputs or ()
        if name in kernel.outputs
        for dim in kernel.outputs[name].dims
    }
    return {
        name: Variable(
            (name,), np.array(dimension.labels, object), dimension_attributes(space, name)
        )
        for name, dimension in kernel.dimensions.items()
        if dimension.labels and name in used
    }


def _present(**attributes: Any) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if value}
