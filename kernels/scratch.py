"""Private space on this node's own disk, for what must stay off a shared file system."""

import os
import stat
import tempfile
from pathlib import Path


def scratch_directory(name: str) -> Path:
    """A lasting folder that only this user can enter."""
    root = Path(tempfile.gettempdir(), f"radiosweep-{os.getuid()}")
    root.mkdir(mode=0o700, exist_ok=True)
    found = root.lstat()
    # Compiled code is loaded from here, so a folder that someone else planted will not do.
    if found.st_uid != os.getuid() or found.st_mode & 0o077 or not stat.S_ISDIR(found.st_mode):
        raise PermissionError(f"{root} is not a private folder of yours; remove it or set TMPDIR")
    (root / name).mkdir(exist_ok=True)
    return root / name
