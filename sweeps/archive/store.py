"""Changes to an archive's arrays as a whole: each takes effect in one step, or not at all."""

import json
import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...kernels import Array
from ..blocks.grid import Grid, Region, Shape, fit_box, within
from ..blocks.labels import Variable
from .arrays import StoredArray, type_name
from .durable import replace_file, sync_folder
from .lock import Lock
from .manifest import Manifest

COPY_BYTES = 64 * 2**20

# For a region of the leading dimensions: its values, and where they count (None: everywhere).
Source = Callable[[Region], tuple[Array, Array | None]]


class Store:
    """An archive in the hands of the holder of its lock."""

    def __init__(self, lock: Lock, manifest: Manifest) -> None:
        self.lock, self.manifest = lock, manifest
        self.pause: Callable[[], None] = lambda: None  # may raise, to cut a long copy short

    def put(self, array: StoredArray, cell: Shape, values: Array) -> None:
        replace_file(array.file(cell), array.encode(values), self.lock.staging)

    def prepare(
        self, name: str, array: StoredArray, outer: int, source: Source | None
    ) -> StoredArray:
        """Write a new array, or a new version beside the old. It counts once it is published."""
        old = self.manifest.arrays.get(name)
        array = replace(
            array, folder=self.lock.path / name, alternate=bool(old and not old.alternate)
        )
        array.folder.mkdir(exist_ok=True)
        for leftover in replace(array, alternate=not array.alternate).other_files():
            leftover.unlink()
        if source is None:
            return array
        shape, box = array.shape[:outer], array.chunks[:outer]
        order = reversed(range(outer))
        strides = Grid(shape, fit_box(shape, COPY_BYTES / array.bytes_per(outer), order, box))
        for stride in strides.regions():
            self.pause()
            values, valid = source(stride)
            for cell in Grid(shape, box).cells(stride):
                self.pause()
                part = (*within(Grid(shape, box).region(cell), stride), ...)
                if valid is None or valid[part].any():
                    self.put(array, cell, values[part])
        sync_folder(array.folder)
        return array

    def prepare_whole(self, name: str, variable: Variable) -> StoredArray:
        """The same for values that are at hand, or that Dask can compute piece by piece."""
        dims, values, attributes = variable
        chunks = fit_box(values.shape, 2**21, reversed(range(values.ndim)))
        array = StoredArray(self.lock.path, dims, values.shape, chunks, type_name(values))
        array = replace(array, attributes=attributes)

        def source(region: Region) -> tuple[Array, None]:
            return np.asarray(values[(*region, ...)]), None

        return self.prepare(name, array, values.ndim, source)

    def publish(
        self,
        arrays: Mapping[str, tuple[str, StoredArray]] | None = None,
        remove: Iterable[str] = (),
        **changes: Any,
    ) -> None:
        """Switch to these (role, array) pairs and these fields of the manifest."""
        old, arrays = self.manifest, arrays or {}
        gone = set(remove) - set(arrays)
        entries = {name: (old.roles[name], x) for name, x in old.arrays.items() if name not in gone}
        entries |= arrays
        new = replace(
            old,
            roles={name: role for name, (role, _) in entries.items()},
            arrays={name: array for name, (_, array) in entries.items()},
            **changes,
        )
        sync_folder(self.lock.path)
        self._write_json("zarr.json", new.root_metadata())
        sync_folder(self.lock.path)
        self.manifest = new
        for name in gone:
            shutil.rmtree(self.lock.path / name, ignore_errors=True)
        self.tidy(arrays)

    def tidy(self, names: Iterable[str]) -> None:
        """Bring arrays' own metadata into line with the manifest, and drop their old chunks."""
        for name in names:
            array = self.manifest.arrays[name]
            array.folder.mkdir(exist_ok=True)
            self._write_json(f"{name}/zarr.json", array.metadata())
            for file in array.other_files():
                file.unlink()

    def _write_json(self, name: str, content: Any) -> None:
        data, file = json.dumps(content, indent=1).encode(), self.lock.path / name
        with suppress(FileNotFoundError):
            if file.read_bytes() == data:
                return
        replace_file(file, [data], self.lock.staging)
