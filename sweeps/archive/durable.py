"""Writes that survive a kill or a power cut: whole, or not at all."""

import errno
import os
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

UNCACHED_BYTES = 2**21
TIMED_FILES, FILE_THREADS = 64, 16
WAITING_RATIO = 4  # of the time taken to the processor's time, past which threads help
T = TypeVar("T")


def write_synced(path: Path, parts: Iterable[Any]) -> None:
    with path.open("wb") as file:
        file.writelines(parts)
        file.flush()
        _sync(file)


def sync_file(path: Path) -> None:
    """Make durable a file that this node has written."""
    with path.open("r+b") as file:
        _sync(file)


def _sync(file: BinaryIO) -> None:
    os.fsync(file.fileno())
    # Reusing these pages for the next file costs a third as much as claiming fresh ones.
    if file.seek(0, os.SEEK_END) >= UNCACHED_BYTES and hasattr(os, "posix_fadvise"):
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


def for_each_file(action: Callable[[T], object], items: Sequence[T]) -> None:
    """Call `action` on each item: from threads, once it is clear that it mostly waits.

    On a shared file system every operation waits for a server, and many can wait at once.
    """
    began, worked = time.monotonic(), time.thread_time()
    for done, item in enumerate(items, 1):
        action(item)
        if done % TIMED_FILES:
            continue
        if time.monotonic() - began > WAITING_RATIO * (time.thread_time() - worked):
            with ThreadPoolExecutor(FILE_THREADS) as threads:
                list(threads.map(action, items[done:]))
            return


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
