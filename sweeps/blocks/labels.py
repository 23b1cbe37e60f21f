"""Names, units and coordinates of a sweep's arrays, the same in memory and in an archive."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...kernels import Array, Dimension, Output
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


@dataclass(frozen=True)
class Schema:
    """What is needed to store a kernel's results, in a process that has not loaded the kernel."""

    axes: tuple[str, ...]
    outputs: Mapping[str, Output]
    dimensions: Mapping[str, Dimension]
    compressed: bool

    @classmethod
    def of(cls, space: Space) -> "Schema":
        axes, kernel = tuple(axis.name for axis in space.axes), space.kernel
        # Batch kernels would spend longer compressing than computing.
        return cls(axes, dict(kernel.outputs), dict(kernel.dimensions), not space.is_batch)

    def describe(self, name: str, rank: int) -> tuple[str, tuple[str, ...], dict[str, Any]]:
        """The stored name, inner dimensions and attributes of what a kernel returns as `name`."""
        if output := self.outputs.get(name):
            attributes = _present(units=output.unit, long_name=output.doc, decibels=output.scale)
            return name, output.dims, attributes
        if name in self.dimensions:
            return name + PER_POINT, (name,), _dimension_attributes(self.dimensions[name])
        return name, tuple(f"{name}_dim_{number}" for number in range(rank)), {}


def _dimension_attributes(dimension: Dimension) -> dict[str, Any]:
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
            (name,), np.array(dimension.labels, object), _dimension_attributes(dimension)
        )
        for name, dimension in kernel.dimensions.items()
        if dimension.labels and name in used
    }


def _present(**attributes: Any) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if value}
