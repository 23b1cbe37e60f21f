"""The saved states of points in progress.

A checkpoint is a folder `POINT.NUMBER` with a file for each rank that wrote it. A file holds its
arrays end to end, then a JSON index, the index's length, and a checksum of all before.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels import Array, State
from ..spec.space import Space
from .arrays import DamageError, checksum
from .durable import sync_folder, write_synced
from .lock import discard
from .manifest import PRIVATE

KEPT = 2  # the previous one stays, in case the latest is damaged
Owned = Mapping[str, tuple[int, Array]]


def point_key(space: Space, index: Sequence[int]) -> str:
    """A name for a point that does not change when its axes are extended."""
    values = {}
    for name, (at, column) in space.columns.items():
        value = column.values[index[at]] if column.labels is None else column.labels[index[at]]
        values[name] = f"{value:.12g}" if isinstance(value, float) else str(value)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:24]


def listing(archive: Path, key: str = "*") -> list[Path]:
    """Checkpoints, the newest of each point first."""
    found = (archive / PRIVATE / "checkpoints").glob(f"{key}.[0-9]*")
    return sorted(found, key=lambda folder: -int(folder.suffix[1:]))


def clear(archive: Path, key: str | None = None) -> None:
    """Remove a point's checkpoints, or everyone's."""
    for folder in listing(archive, key) if key else [archive / PRIVATE / "checkpoints"]:
        discard(folder)


def write_part(file: Path, state: State, owned: Owned, notes: Mapping[str, Any]) -> None:
    """Write one rank's arrays: its rows of those that are split, and the others given."""
    arrays = {name: (None, values) for name, values in state.items()} | dict(owned)

    def parts() -> Iterator[Any]:
        index, offset, crc = {}, 0, 0
        for name, (first_row, values) in arrays.items():
            values = np.asarray(values)
            if values.dtype.hasobject:
                raise TypeError(f"the state's {name} is not an array of numbers")
            kind = np.lib.format.dtype_to_descr(values.dtype)
            index[name] = {"dtype": kind, "shape": values.shape, "offset": offset, "row": first_row}
            index[name]["order"] = "F" if np.isfortran(values) and first_row is None else "C"
            data = values.ravel(index[name]["order"]).view(np.uint8)
            offset, crc = offset + len(data), checksum(data, crc)
            yield data
        tail = json.dumps({"arrays": index, **notes}).encode()
        tail += len(tail).to_bytes(8, "little")
        yield tail + checksum(tail, crc).to_bytes(4, "little")

    write_synced(file, parts())


def publish(draft: Path, archive: Path, key: str) -> None:
    """Make the folder `draft`, now whole, a point's latest checkpoint."""
    older = listing(archive, key)
    folder = archive / PRIVATE / "checkpoints"
    sync_folder(draft)
    folder.mkdir(exist_ok=True)
    draft.rename(folder / f"{key}.{int(older[0].suffix[1:]) + 1 if older else 1}")
    sync_folder(folder)
    for outdated in older[KEPT - 1 :]:
        discard(outdated)


def read_index(file: Path) -> dict[str, Any]:
    try:
        with file.open("rb") as stream:
            end = stream.seek(-12, os.SEEK_END)
            length = int.from_bytes(stream.read(8), "little")
            stream.seek(end - length)
            return dict(json.loads(stream.read(length)))
    except FileNotFoundError:
        raise DamageError(file, "is missing") from None
    except (OSError, ValueError, OverflowError, TypeError):
        raise DamageError(file, "has no readable index") from None


def check(folder: Path) -> None:
    """Raise DamageError unless a checkpoint is whole."""
    _check_file(folder / "0")
    for rank in range(1, read_index(folder / "0")["ranks"]):
        _check_file(folder / str(rank))


def _check_file(file: Path) -> None:
    read_index(file)
    with file.open("rb") as stream:
        left, crc = file.stat().st_size - 4, 0
        while left:
            data = stream.read(min(left, 2**22))
            left, crc = left - len(data), checksum(data, crc)
        if crc != int.from_bytes(stream.read(), "little"):
            raise DamageError(file, "fails its checksum")


def restore(folder: Path, owned: Owned) -> tuple[State, dict[str, Any]]:
    """Fill the `owned` rows from whichever files hold them. Returns other arrays, and notes."""
    notes, unsplit = read_index(folder / "0"), {}
    for rank in range(notes["ranks"]):
        file = folder / str(rank)
        for name, entry in read_index(file)["arrays"].items():
            dtype, shape = np.lib.format.descr_to_dtype(entry["dtype"]), entry["shape"]
            if entry["row"] is None:
                values = np.fromfile(file, dtype, int(np.prod(shape)), offset=entry["offset"])
                unsplit[name] = values.reshape(shape, order=entry["order"])
                continue
            first, rows = owned[name]
            size = int(np.prod(shape[1:]))
            for row in range(
                max(first, entry["row"]), min(first + len(rows), entry["row"] + shape[0])
            ):
                offset = entry["offset"] + (row - entry["row"]) * size * dtype.itemsize
                rows[row - first] = np.fromfile(file, dtype, size, offset=offset).reshape(shape[1:])
    return unsplit, notes


def in_progress(archive: Path) -> list[dict[str, Any]]:
    """For each point with a checkpoint: its variables, and the fraction saved."""
    found: dict[str, dict[str, Any]] = {}
    for folder in listing(archive):
        try:
            notes = read_index(folder / "0")
            found.setdefault(folder.stem, {"point": notes["point"], "fraction": notes["fraction"]})
        except (DamageError, KeyError):
            continue
    return list(found.values())
