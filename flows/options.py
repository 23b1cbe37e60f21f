"""How a sweep is run, as opposed to what it computes."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..kernels.errors import InputError, inside
from .wording import read_duration

DURATIONS = ("walltime", "checkpoint_every", "point_time_limit")


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    walltime: Any = None
    checkpoint_every: Any = None
    point_time_limit: Any = None
    ranks: int = 1
    cluster: Any = None  # a profile, "mpi", a scheduler's address or a Client
    dashboard: str | None = None
    retry_failed: bool = False
    accept_kernel_change: bool = False
    reuse: Path | None = None

    def checked(self) -> "Options":
        """With durations in seconds."""
        seconds = {}
        for name in DURATIONS:
            if getattr(self, name) is not None:
                with inside("--" + name.replace("_", "-")):
                    seconds[name] = read_duration(getattr(self, name))
        for name in "workers", "ranks":
            count = getattr(self, name)
            if count is not None and not (isinstance(count, int) and 1 <= count <= 100_000):
                raise InputError(f"is {count}; give a whole number from 1 to 100,000", f"--{name}")
        return replace(self, **seconds, reuse=self.reuse and Path(self.reuse))
