"""One driver per archive.

The operating system drops a dead owner's lock. Some cluster file systems lock within a node only,
or not at all, so a recent heartbeat from another node counts as an owner too.
"""

import fcntl
import json
import os
import shutil
import socket
import time
import uuid
from contextlib import suppress
from pathlib import Path

from ...kernels import InputError
from .durable import write_synced
from .journal import Journal
from .manifest import GROUP, PRIVATE, Manifest, exists

HEARTBEAT_LIFE = 30.0  # seconds
RESERVE_BYTES = 2**20


class Lock:
    """Owns an archive, or the folder that is about to become one, until closed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._made_folder = not path.exists()
        _require_ours(path)
        try:
            (path / PRIVATE).mkdir(parents=True, exist_ok=True)
            self._file = (path / PRIVATE / "lock").open("a+b")
        except OSError as error:
            problem = f"cannot be written ({error.strerror}); choose another output path"
            raise InputError(problem, file=str(path)) from None
        try:
            self._acquire()
            # Whatever an earlier run left behind writes through a folder that now vanishes.
            runs = path / PRIVATE / "run"
            for old in runs.glob("*"):
                discard(old)
            self.staging = runs / uuid.uuid4().hex[:12]
            self.staging.mkdir(parents=True)
            if not exists(path):
                write_synced(path / PRIVATE / "zarr.json", [json.dumps(GROUP).encode()])
        except BaseException:
            self._file.close()
            raise

    def _acquire(self) -> None:
        # `status` takes the lock for an instant, to see whether it is free.
        for _ in range(20):
            if free := _try_lock(self._file.fileno(), fcntl.LOCK_EX):
                break
            time.sleep(0.05)
        else:
            free = False
        first = _beat_elsewhere(self.path)
        while free and (latest := _beat_elsewhere(self.path)):
            free = latest == first
            time.sleep(1)
        if not free:
            run = Journal.load(self.path).last_run
            owner = f" (process {run['pid']} on {run['host']})" if run and not run["reason"] else ""
            problem = f"is in use by another run{owner}; wait for it or stop it"
            raise InputError(problem, file=str(self.path))

    def hold_reserve(self) -> None:
        """Set space aside, so that a full disk can still be recorded."""
        write_synced(self.staging / "reserve", [os.urandom(RESERVE_BYTES)])

    def free_reserve(self) -> None:
        (self.staging / "reserve").unlink(missing_ok=True)

    def close(self) -> None:
        if self._file.closed:
            return
        discard(self.staging)
        with suppress(OSError):
            self.staging.parent.rmdir()
        if not exists(self.path):
            shutil.rmtree(self.path if self._made_folder else self.path / PRIVATE, True)
        self._file.close()

    def __enter__(self) -> "Lock":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def discard(folder: Path) -> None:
    """Remove a folder, taking its name away first so that nothing more can be put in it."""
    with suppress(OSError):
        folder = folder.rename(folder.with_name(f"discarded-{uuid.uuid4().hex[:8]}"))
    shutil.rmtree(folder, ignore_errors=True)


def is_running(path: Path) -> bool:
    try:
        with (path / PRIVATE / "lock").open("rb") as file:
            if not _try_lock(file.fileno(), fcntl.LOCK_SH):
                return True
    except OSError:
        return False
    return bool(_beat_elsewhere(path))


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        pass  # no locks here; heartbeats and the staging folder must do
    return True


def _beat_elsewhere(path: Path) -> float | None:
    run = Journal.load(path).last_run
    elsewhere = run and run["reason"] is None and run["host"] != socket.gethostname()
    return (
        run["heartbeat"]
        if elsewhere and abs(time.time() - run["heartbeat"]) < HEARTBEAT_LIFE
        else None
    )


def _require_ours(path: Path) -> None:
    """A path may be absent, an empty folder, an archive, or one whose creation was cut short."""
    if exists(path):
        Manifest.load(path)
    elif path.is_file() or (path.is_dir() and any(path.iterdir()) and not _is_half_created(path)):
        problem = "holds something that is not a radiosweep archive; choose another output path"
        raise InputError(problem, file=str(path))


def _is_half_created(path: Path) -> bool:
    if (path / PRIVATE / "journal.json").exists():
        raise InputError("has lost its zarr.json; restore that file from a copy", file=str(path))
    return (path / PRIVATE).is_dir() and all(entry.is_dir() for entry in path.iterdir())
