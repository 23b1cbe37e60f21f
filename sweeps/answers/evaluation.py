"""One point, computed in this process."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels.errors import InputError, ModelWarning, inside, unknown
from ..blocks.block import Block, blank
from ..blocks.compute import Observer, compute_block
from ..blocks.grid import whole
from ..blocks.labels import Schema, Variable, axis_coordinates, label_coordinates
from ..spec.space import Space
from ..spec.sweep import Sweep, space_of
from .selection import locate

if TYPE_CHECKING:
    import xarray


class _Raising(Observer):
    def on_failure(self, error: BaseException) -> None:
        raise error


def evaluate(kernel: Any, /, *, outputs: Any = None, **parameters: Any) -> "xarray.Dataset":
    """The outputs of one point. `kernel` and the parameters are given as in a spec."""
    space = space_of(Sweep(kernel, parameters, outputs=outputs))
    return evaluate_at(space, ())


def find_point(space: Space, values: Mapping[str, Any]) -> tuple[int, ...]:
    """The index of the point whose variables have these values."""
    candidates = [np.arange(size) for size in space.shape]
    for name, wanted in values.items():
        if name not in space.columns:
            raise unknown("variable", name, space.columns)
        at, column = space.columns[name]
        with inside(name):
            attributes = axis_coordinates(space)[name].attributes
            found = locate(column.coordinate, attributes, wanted, "exact")
        candidates[at] = np.intersect1d(candidates[at], found)
    for axis, found in zip(space.axes, candidates, strict=True):
        if len(found) != 1:
            names = " and ".join(f"{column.name}=VALUE" for column in axis.columns)
            raise InputError(f"{len(found):,} points fit along {axis.name}; give {names} for one")
    return tuple(int(found[0]) for found in candidates)


def evaluate_at(space: Space, index: tuple[int, ...]) -> "xarray.Dataset":
    """The outputs of one point of a sweep. Its exceptions and warnings reach the caller."""
    block = compute_block(space, tuple(slice(at, at + 1) for at in index), observer=_Raising())
    for message in sorted(block.warnings):
        warnings.warn(message, ModelWarning, stacklevel=3)
    return _as_dataset(space, block)


def _as_dataset(space: Space, block: Block) -> "xarray.Dataset":
    import xarray  # slow to import

    point, schema = (0,) * block.status.ndim, Schema.of(space)
    coordinates, outputs = label_coordinates(space), {}
    sizes = {name: len(variable.values) for name, variable in coordinates.items()}
    for name, array in block.arrays.items():
        values = array[point]
        _, dims, attributes = schema.describe(name, values.ndim)
        sizes |= {
            dim: max(size, sizes.get(dim, 0)) for dim, size in zip(dims, values.shape, strict=True)
        }
        (coordinates if dims == (name,) else outputs)[name] = Variable(dims, values, attributes)
    for name in space.outputs or outputs:
        declared = space.kernel.outputs.get(name)
        _, dims, attributes = schema.describe(
            name, len(outputs[name].dims) if name in outputs else 0
        )
        given = outputs[name].values if name in outputs else None
        is_complex = (given is not None and np.iscomplexobj(given)) or bool(
            declared and declared.complex
        )
        padded = blank([sizes.get(dim, 1) for dim in dims], is_complex)
        if given is not None:
            padded[whole(given.shape)] = given
        outputs[name] = Variable(dims, padded, attributes)
    return xarray.Dataset(
        {name: tuple(outputs[name]) for name in space.outputs or outputs},
        {name: tuple(variable) for name, variable in coordinates.items()},
        {"kernel": space.kernel.name},
    )
