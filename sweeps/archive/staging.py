"""A worker's half of storing a block: finished chunk files, which the driver moves into place."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...kernels import Array
from ..blocks.block import OK, Block, Failure
from ..blocks.grid import Region, Shape, shape_of
from ..blocks.labels import describe_result
from ..spec.space import Space
from .arrays import StoredArray, type_name
from .durable import write_synced


@dataclass
class Staged:
    region: Region
    status: Array  # a single value if the same everywhere
    arrays: dict[str, tuple[Path, StoredArray]] = field(default_factory=dict)
    failures: dict[str, Failure] = field(default_factory=dict)
    warnings: set[str] = field(default_factory=set)

    def count(self, code: int) -> int:
        return int(np.count_nonzero(np.broadcast_to(self.status == code, shape_of(self.region))))

    def discard(self) -> None:
        for file, _ in self.arrays.values():
            file.unlink(missing_ok=True)


def stage(
    space: Space, block: Block, prefix: Path, box: Shape, known: Mapping[str, StoredArray]
) -> Staged:
    """Write chunks of `box` points, in the form of the `known` arrays if they fit it."""
    staged = Staged(block.region, compact(block.status), {}, block.failures, block.warnings)
    outer, ok = len(box), block.status == OK
    for number, (returned, values) in enumerate(block.arrays.items() if ok.any() else ()):
        name, inner_dims, attributes = describe_result(space, returned, values.ndim - outer)
        inner = tuple(max(1, size) for size in values.shape[outer:])
        dims = (*(axis.name for axis in space.axes), *inner_dims)
        # Fast kernels would spend longer compressing than computing.
        array = StoredArray(
            prefix, dims, values.shape[:outer] + inner, box + inner, type_name(values),
            compressed=not space.is_batch, attributes=attributes,
        )  # fmt: skip
        if name in known and holds(known[name], array, outer):
            array = replace(array, chunks=box + known[name].chunks[outer:], dtype=known[name].dtype)
        if not ok.all():
            values[~ok] = np.nan if values.dtype.kind == "f" else complex(np.nan, np.nan)
        file = prefix.with_name(f"{prefix.name}.{number}")
        write_synced(file, array.encode(values))
        staged.arrays[name] = file, array
    return staged


def holds(array: StoredArray, other: StoredArray, outer: int) -> bool:
    """Whether a point of `other` fits the chunks of `array`."""
    room = zip(array.chunks[outer:], other.shape[outer:], strict=False)
    same_kind = array.dims == other.dims and other.dtype in ("float64", array.dtype)
    return same_kind and all(side >= size for side, size in room)


def compact(values: Array) -> Array:
    """One value in place of an array that has no other, to keep messages small."""
    first = values.flat[0]
    return np.asarray(first) if (values == first).all() else values
