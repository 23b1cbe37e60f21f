"""How a sweep is run, as opposed to what it computes."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..kernels.errors import InputError, inside
from .wording import read_duration

if TYPE_CHECKING:
    from distributed import Client

    ClusterTarget = str | Path | Client | None  # a profile, "mpi", a scheduler's address, a Client

DURATIONS = ("walltime", "checkpoint_every", "point_time_limit")
COUNTS = ("workers", "ranks", "cores_per_point")
MOST_COUNT = 100_000


@dataclass(frozen=True)
class Options:
    """Durations may be given as text, like "2h". Making the record checks it and converts them."""

    workers: int | None = None
    walltime: float | None = None
    checkpoint_every: float | None = None
    point_time_limit: float | None = None
    ranks: int = 1
    cores_per_point: int = 1
    cluster: "ClusterTarget" = None
    dashboard: str | None = None
    retry_failed: bool = False
    accept_kernel_change: bool = False
    reuse: Path | None = None

    def __post_init__(self) -> None:
        for name in DURATIONS:
            if (given := getattr(self, name)) is not None:
                with inside(flag_of(name)):
                    vars(self)[name] = read_duration(given)
        for name in COUNTS:
            count = getattr(self, name)
            if count is not None and not (isinstance(count, int) and 1 <= count <= MOST_COUNT):
                problem = f"is {count}; give a whole number from 1 to {MOST_COUNT:,}"
                raise InputError(problem, flag_of(name))
        vars(self)["reuse"] = self.reuse and Path(self.reuse)


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")
