"""Writes that survive a kill or a power cut: whole, or not at all."""

import errno
import os
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

UNCACHED_BYTES = 2**21


def write_synced(path: Path, parts: Iterable[Any]) -> None:
    with path.open("wb") as file:
        for part in parts:
            file.write(part)
        file.flush()
        os.fsync(file.fileno())
        # Reusing these pages for the next file costs a third as much as claiming fresh ones.
        if file.tell() >= UNCACHED_BYTES and hasattr(os, "posix_fadvise"):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def replace_file(path: Path, parts: Iterable[Any], staging: Path) -> None:
    """Write in `staging`, then move into place. Removing `staging` cuts the writer off."""
    temporary = staging / uuid.uuid4().hex
    try:
        write_synced(temporary, parts)
        temporary.replace(path)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise


def sync_folder(path: Path) -> None:
    """Make the names in a folder durable."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems need none
            raise
    finally:
        os.close(descriptor)


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
