"""Whether a disk can take what a run is about to write."""

import os
from pathlib import Path

from .. import wording


def lack_of_room(path: Path, size: int, files: int) -> str | None:
    """What is wrong, if `size` more bytes in so many `files` would not fit."""
    disk = os.statvfs(path)
    free = disk.f_bavail * disk.f_frsize
    if size > free:
        return f"needs {wording.size(size)} more, but its disk has {wording.size(free)} free"
    if disk.f_files and files > disk.f_favail:
        return f"needs {files:,} more files, but its disk can take {disk.f_favail:,}"
    return None
