"""What is done to an archive once no point is pending."""

from dataclasses import replace

import numpy as np

from ...kernels import Array
from ..blocks.block import OK
from ..blocks.grid import Grid, Region, fit_box
from ..blocks.labels import Variable, describe_result
from ..spec.space import Space
from . import checkpoints
from .arrays import StoredArray
from .manifest import Manifest
from .reshape import PACKED_CHUNK_BYTES, pack
from .store import Store
from .writer import inner_sizes


def seal(store: Store, space: Space) -> None:
    """Every step can be repeated, so a kill in the middle costs only time."""
    checkpoints.clear(store.lock.path)
    pack(store, space)
    _add_absent_outputs(store, space)
    shared = {}
    for array in store.manifest.having("per_point").values():
        values = _common_row(store.manifest, array)
        if values is not None:
            variable = Variable(array.dims[-1:], values, dict(array.attributes))
            shared[array.dims[-1]] = "inner", store.prepare_whole(array.dims[-1], variable)
    store.publish(shared)
    aggregates = {}
    if store.manifest.spec["aggregates"] and store.manifest.results:
        from ..answers.aggregates import compute_aggregates  # loads xarray

        for name, variable in compute_aggregates(store.manifest):
            aggregates[name] = "aggregate", store.prepare_whole(name, variable)
    store.publish(aggregates, layout=replace(store.manifest.layout, sealed=True))


def _add_absent_outputs(store: Store, space: Space) -> None:
    """An output that no point defined is there all the same, as NaN."""
    manifest, added = store.manifest, {}
    status, sizes = manifest.status, inner_sizes(list(manifest.arrays.values()))
    for name in space.outputs or ():
        if name in manifest.arrays or name not in space.kernel.outputs or not manifest.results:
            continue
        _, dims, attributes = describe_result(space, name, 0)
        inner = tuple(sizes.get(dim, 1) for dim in dims)
        dtype = "complex128" if space.kernel.outputs[name].complex else "float64"
        room = PACKED_CHUNK_BYTES / 16 / np.prod(inner)
        box = manifest.layout.block or fit_box(status.shape, room, space.fill_order())
        array = StoredArray(
            status.folder, status.dims + dims, status.shape + inner, box + inner, dtype
        )

        def source(region: Region, array: StoredArray = array) -> tuple[Array, Array]:
            done = status.read(region) == OK
            return array.blank(done.shape + array.shape[done.ndim :]), done

        added[name] = (
            "output",
            store.prepare(name, replace(array, attributes=attributes), len(box), source),
        )
    if added:
        store.publish(added)
        pack(store, space)


def _common_row(manifest: Manifest, array: StoredArray) -> Array | None:
    """An inner coordinate, if all points have the same one as far as each goes."""
    common = np.full(array.shape[-1], np.nan)
    for region in Grid(array.shape[:-1], array.chunks[:-1]).regions():
        rows = manifest.read_result(array.folder.name, region).reshape(-1, len(common))
        common = np.where(np.isnan(common), np.fmax.reduce(rows), common)
        if not ((rows == common) | np.isnan(rows)).all():
            return None
    return None if np.isnan(common).any() else common
