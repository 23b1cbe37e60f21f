"""Shows how a run is going: a bar on a terminal, plain lines anywhere else."""

import sys
import time
from collections import deque
from typing import Any

from .. import wording

LINE_SECONDS = 10.0
WINDOW_SECONDS = 300.0


def say(message: str) -> None:
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        return  # a closed pipe or a full disk under the log must not end the run


class Progress:
    def __init__(self, total: int) -> None:
        self.total, self.done = total, 0.0
        self.rate, self.text = 0.0, ""
        self._history: deque[tuple[float, float]] = deque()
        self._began = self._printed = time.monotonic()
        self._bar: Any = None
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

            columns = BarColumn(24), TextColumn("{task.description}", markup=False)
            self._bar = Progress(
                *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
            )
            self._task = self._bar.add_task("starting", total=total)
            self._bar.start()

    @property
    def seconds_left(self) -> float | None:
        return (self.total - self.done) / self.rate if self.rate else None

    def update(self, done: float, inherited: float, failed: int, note: str) -> None:
        """`done` includes parts of running points; `inherited` is what checkpoints gave of that."""
        now, history, work = time.monotonic(), self._history, done - inherited
        if history and abs(history[0][1] - work) < 1e-9:
            history.clear()  # start-up is no part of the rate
        history.append((now, work))
        while len(history) > 2 and now - history[0][0] > WINDOW_SECONDS and history[1][1] < work:
            history.popleft()
        if now - history[0][0] > 1:
            self.rate = max(0.0, (work - history[0][1]) / (now - history[0][0]))
        self.done = done
        parts = [f"{done / self.total:.1%} of {wording.counted(self.total, 'point')}"]
        parts += [f"{failed:,} failed"] * bool(failed)
        if self.seconds_left is not None:
            parts += [wording.rate(self.rate), f"{wording.duration(self.seconds_left)} left"]
        self.text = ", ".join([*parts, note] if note else parts)
        if self._bar:
            self._bar.update(self._task, completed=done, description=self.text)
        elif now - self._printed > max(LINE_SECONDS, min(600, (now - self._began) / 20)):
            self._printed = now
            say(f"{time.strftime('%H:%M:%S')} {self.text}")

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
