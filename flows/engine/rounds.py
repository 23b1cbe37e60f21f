"""Cuts a chooser's rounds into blocks, and asks for a curve's next round once one is stored."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ...kernels import Array
from ...sweeps.blocks.grid import Grid, Region
from ...sweeps.choosers.base import Chooser, Stored


@dataclass(eq=False)
class Round:
    curve: Region
    wanted: Array  # broadcasts over the curve
    later: Iterator[Array]
    blocks: Iterator[Region] | None = None  # those not yet handed out
    open_tasks: int = 0


class Rounds:
    """A further curve begins when those under way have no block left, so their rounds overlap."""

    def __init__(self, chooser: Chooser, stored: Stored, grid: Grid) -> None:
        self._chooser, self._stored, self.grid = chooser, stored, grid
        self._curves: Iterator[Region] | None = iter(chooser.curves())
        self._ready: deque[Round] = deque()  # with blocks to hand out
        self._running: set[Round] = set()  # with all of them out
        self._stored_whole: deque[Round] = deque()

    @property
    def is_finished(self) -> bool:
        return not (self._curves or self._ready or self._running or self._stored_whole)

    def next_block(self) -> tuple[Round, Region] | None:
        """The caller counts the tasks that it makes of it, with `opened` and `closed`."""
        while self._ready or self._begin_round():
            first = self._ready[0]
            first.blocks = first.blocks or self.grid.regions(first.curve)
            if (region := next(first.blocks, None)) is not None:
                return first, region
            self._running.add(self._ready.popleft())
            self._check(first)
        return None

    def opened(self, owner: Round) -> None:
        owner.open_tasks += 1

    def closed(self, owner: Round) -> None:
        owner.open_tasks -= 1
        self._check(owner)

    def recut(self, grid: Grid) -> None:
        """Go through the rounds under way again, in other blocks."""
        self.grid = grid
        self._ready += self._running
        self._running.clear()
        for each in self._ready:
            each.blocks = None

    def _check(self, owner: Round) -> None:
        if not owner.open_tasks and owner in self._running:
            self._running.remove(owner)
            self._stored_whole.append(owner)

    def _begin_round(self) -> bool:
        while self._stored_whole or self._curves:
            if self._stored_whole:
                previous = self._stored_whole.popleft()
                curve, rounds = previous.curve, previous.later
            elif self._curves and (curve := next(self._curves, None)) is not None:
                rounds = self._chooser.rounds(curve, self._stored)
            else:
                self._curves = None
                break
            if (wanted := next(rounds, None)) is not None:
                self._ready.append(Round(curve, wanted, rounds))
                return True
        return False
