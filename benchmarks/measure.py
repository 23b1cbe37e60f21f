"""What the benchmarks share. Each yields rows from `rows()`, and prints them when run alone."""

import os
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

# Comparisons are on one core. This must precede NumPy's import.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

HEADER = "| work | radiosweep | peer | ratio | target | met |\n|---|---|---|---|---|---|"


class Row(NamedTuple):
    work: str
    ours: str
    peer: str
    ratio: float
    target: float
    at_most: bool = False

    def __str__(self) -> str:
        met = self.ratio <= self.target if self.at_most else self.ratio >= self.target
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        target = f"{'<=' if self.at_most else '>='} {self.target:,g}"
        cells = self.work, self.ours, self.peer, ratio, target, "yes" if met else "**no**"
        return "| " + " | ".join(cells) + " |"


def cpu_seconds(action: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of some calls. The first may compile; other load matters little."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def show(rows: Iterable[Row]) -> None:
    print(HEADER)
    for row in rows:
        print(row, flush=True)
