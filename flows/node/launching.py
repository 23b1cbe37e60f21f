"""Runs one point on MPI ranks, and starts them again from its checkpoint if one dies.

Launchers disagree about exit statuses, so only the outcome that the ranks write is believed.
"""

import ctypes
import pickle
import subprocess
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from ...kernels import Results
from ...sweeps.blocks.compute import Interrupted
from . import tether
from .activity import Activity
from .stepping import CheckpointError, Stepping

MOST_ATTEMPTS = 4  # in a row without a new checkpoint
SILENT_SECONDS = 600.0  # after which the ranks are taken to hang


def step_on_ranks(
    stepping: Stepping, index: Sequence[int], stopping: Callable[[], bool]
) -> Results:
    job, activity = stepping.job, stepping.activity
    folder = stepping.draft.with_suffix(".ranks")
    failures, saved = 0, 0.0
    while failures < MOST_ATTEMPTS:
        try:
            folder.mkdir(exist_ok=True)
            for leftover in folder.iterdir():
                leftover.unlink()
            point = job, index, stepping.key, stepping.label, stepping.draft
            (folder / "point").write_bytes(pickle.dumps(point))
            _launch(stepping, folder, stopping)
        except OSError as error:
            raise CheckpointError from error
        for outcome in folder.glob("outcome.*"):
            results, messages, error = pickle.loads(outcome.read_bytes())
            for message in messages:
                warnings.warn(message, stacklevel=1)
            if isinstance(error, OSError):
                raise CheckpointError from error
            if error:
                raise error
            return results
        if stopping():
            raise Interrupted
        failures, saved = 1 if activity.saved > saved else failures + 1, activity.saved
    log = (folder / "log").read_text(errors="replace").strip()[-1500:]
    if not (folder / "activity").exists():
        raise CheckpointError(f"{' '.join(job.launcher)} started no ranks: {log}")
    raise RuntimeError(f"a rank died {MOST_ATTEMPTS} times in a row: {log}")


def _launch(stepping: Stepping, folder: Path, stopping: Callable[[], bool]) -> None:
    command = [*stepping.job.launcher, *tether.python_command("node.rank"), str(folder)]
    with (folder / "log").open("wb") as log:
        # In a session of its own, for a launcher answers Ctrl-C by killing its ranks.
        process = tether.start(command, stdout=log, stderr=log, start_new_session=True)
    heard, last = time.monotonic(), b""
    try:
        while process.poll() is None and time.monotonic() - heard < SILENT_SECONDS:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
            if stopping():
                (folder / "stop").touch()
            with suppress(FileNotFoundError):
                beat = (folder / "activity").read_bytes()
                if beat != last and len(beat) >= ctypes.sizeof(Activity):
                    heard, last = time.monotonic(), beat
                    _copy_progress(Activity.from_buffer_copy(beat), stepping.activity)
    finally:
        tether.end(process)


def _copy_progress(source: Activity, target: Activity) -> None:
    for name in (entry[0] for entry in Activity._fields_ if entry[1] is ctypes.c_double):
        setattr(target, name, getattr(source, name))
