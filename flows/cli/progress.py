"""Shows how a run is going: a bar on a terminal, plain lines anywhere else."""

import sys
import time
from typing import TYPE_CHECKING

from ...sweeps.blocks.sizing import Capacity
from .. import wording
from ..engine.progress import Outcome, Progress
from .report import outcome_text

if TYPE_CHECKING:
    import rich.progress

# Lines come less often as a run goes on, so that the log of a long one stays short.
LEAST_LINE_SECONDS, MOST_LINE_SECONDS, LINES_PER_RUN = 10.0, 600.0, 20
MOST_FRACTIONS = 4


class Console:
    """The engine's `Display`, on standard error."""

    def __init__(self) -> None:
        self._began = self._printed = time.monotonic()
        self._bar: rich.progress.Progress | None = None

    def start(self, kernel: str, points: dict[str, int], capacity: Capacity) -> None:
        work = wording.counted(points["total"], "point")
        if points["pending"] < points["total"]:
            work = f"{points['pending']:,} of {work}"
        workers = wording.counted(capacity.processes, "worker")
        if capacity.nodes > 1:
            workers += f" over {capacity.nodes:,} nodes"
        self.note(f"{kernel}: {work} on {workers}")
        self._began = self._printed = time.monotonic()
        if sys.stderr.isatty():
            import rich.console
            import rich.progress

            self._bar = rich.progress.Progress(
                rich.progress.BarColumn(24),
                rich.progress.TextColumn("{task.description}", markup=False),
                console=rich.console.Console(stderr=True),
                transient=True,
                refresh_per_second=4,
            )
            self._task = self._bar.add_task("starting", total=points["total"])
            self._bar.start()

    def show(self, progress: Progress) -> None:
        now = time.monotonic()
        pause = min(max((now - self._began) / LINES_PER_RUN, LEAST_LINE_SECONDS), MOST_LINE_SECONDS)
        if self._bar:
            self._bar.update(self._task, completed=progress.done, description=_line(progress))
        elif now - self._printed > pause:
            self._printed = now
            self.note(f"{time.strftime('%H:%M:%S')} {_line(progress)}")

    def stopping(self, reason: str, detail: str) -> None:
        again = "; Ctrl-C again leaves at once" if detail == "SIGINT" else ""
        self.note(f"Stopping ({detail or reason}): saving work in progress{again}")

    def note(self, message: str) -> None:
        wording.say(message)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def describe(self, subject: Progress | Outcome) -> str:
        return _line(subject) if isinstance(subject, Progress) else outcome_text(subject)


def _line(progress: Progress) -> str:
    parts = [f"{progress.done / progress.total:.1%} of {wording.counted(progress.total, 'point')}"]
    if progress.failed:
        parts.append(f"{progress.failed:,} failed")
    if progress.seconds_left is not None:
        parts += [wording.rate(progress.rate), f"{wording.duration(progress.seconds_left)} left"]
    if progress.is_compiling:
        parts.append("compiling")
    elif progress.running:
        fractions = (f"{point.fraction:.0%}" for point in progress.running[:MOST_FRACTIONS])
        parts.append(f"running points at {', '.join(fractions)}")
    elif progress.waiting_for:
        parts.append(f"waiting for {progress.waiting_for}")
    return ", ".join(parts)
