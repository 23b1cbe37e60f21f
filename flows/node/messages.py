"""What passes between the driver, a supervisor and its runner.

Sweeps and results travel as bytes that only the ends unpack, so that Dask's own processes load
neither the kernel nor the libraries under it.
"""

import ctypes
from dataclasses import dataclass, field
from pathlib import Path

DRAINED = 75  # the exit status of a runner that was told to stop


@dataclass(frozen=True)
class Job:
    """What holds for every block that one worker gets."""

    sweep: bytes
    archive: Path
    lease: Path  # where this worker may write; the driver removes it to cut the worker off
    point_time_limit: float | None = None
    checkpoint_every: float | None = None
    walltime: float | None = None
    ranks: int = 1
    launcher: tuple[str, ...] = ()  # starts the ranks


class Pulse(ctypes.Structure):
    """Memory that a runner shares with its supervisor, who can read it even after a crash."""

    _fields_ = (
        ("position", ctypes.c_int64),  # of the running point within its block, or -1
        ("order", ctypes.c_int64),
        ("compiling", ctypes.c_int64),
        ("fraction", ctypes.c_double),  # of a stepper's point that is done
        ("saved", ctypes.c_double),  # and that is checkpointed
        ("resumed", ctypes.c_double),  # and that it began with
        ("point_seconds", ctypes.c_double),  # that the whole point is likely to take
        ("interval", ctypes.c_double),
        ("checkpoint_seconds", ctypes.c_double),  # that the latest one took
        ("saving_seconds", ctypes.c_double),  # that all of this block's took
    )


@dataclass(frozen=True)
class Done:
    order: int
    report: bytes


@dataclass(frozen=True)
class Lost:
    """An order that has no result. With a `cause`, the runner died while working on it."""

    order: int
    cause: str | None = None
    position: int = -1
    certain: bool = False  # that the point is to blame, and not someone's kill
    saved: float = 0.0


@dataclass(frozen=True)
class Trouble:
    """Something that ends the run, and is no point's fault."""

    reason: str
    detail: str


@dataclass(frozen=True)
class Reply:
    host: str
    memory: int
    events: list[Done | Lost | Trouble] = field(default_factory=list)
    pulse: bytes | None = None
