"""What to compute next, and what is left of a task after each of its reports."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...kernels import Array
from ...sweeps.archive.manifest import Layout
from ...sweeps.archive.staging import compact
from ...sweeps.blocks.block import OK, PENDING
from ...sweeps.blocks.grid import Grid, Region, overlap, shape_of, within
from ...sweeps.blocks.sizing import Capacity, PointCost, choose_block, choose_piece
from ...sweeps.choosers.base import Chooser
from ..node.messages import BlockTask, Report
from .ledger import Ledger
from .pilots import PILOT_SECONDS, Pilots
from .rounds import Round, Rounds
from .stopping import Stop, Stopped

HOPELESS_PLACES = 16  # that fail alike, with no success, before a sweep stops early
SEARCH_SECONDS = 0.1  # for pending points, before the driver sees to other things
LONG_POINT = PointCost(seconds=3600.0, bytes=1, arrays=0)  # assumed until one has been timed
OVERRUN = 3.0  # of a piece's expected time, after which its process stops and the rest is shared
LEAST_PIECE_LIMIT, MOST_PIECE_LIMIT = 1.0, 5.0  # seconds


@dataclass(eq=False)
class Assignment:
    """Points that are out with one task. Its `todo` shrinks as reports come in."""

    task: BlockTask
    round: Round | None  # none for a scattered pilot
    is_early: bool = False  # made before the blocks were chosen, so blocks must leave it out


class WorkQueue:
    """Gives pilots until the cost of a point is known, and then the blocks of each round."""

    def __init__(
        self,
        ledger: Ledger,
        chooser: Chooser,
        capacity: Capacity,
        stop: Stop,
        check_room: Callable[[int, int], None],
    ) -> None:
        """`check_room` gets the bytes and files still to be written, once they are known."""
        self.ledger, self.capacity, self._space = ledger, capacity, ledger.space
        self._stop, self._check_room = stop, check_room
        self.is_exhausted = False  # nothing more can be given until reports come in
        self._again: deque[Assignment] = deque()
        self._early: set[Assignment] = set()
        self._held: list[tuple[Assignment, Report]] = []  # results, until there are chunks for them
        # Whoever runs a sweep again after it stopped early means it to go on.
        self._may_give_up = not ledger.points["failed"]
        manifest, self.pilots = ledger.store.manifest, None
        if manifest.results and manifest.layout.block is not None:
            cost, block = manifest.point_cost(), manifest.layout.block
            self._require_room(cost, block)
        else:
            self.pilots = Pilots(self._space, capacity, may_scatter=chooser.wants_every_point)
            cost, block = LONG_POINT, choose_block(self._space, LONG_POINT, capacity)
        self._rounds = Rounds(chooser, self._stored, Grid(self._space.shape, block))
        self._choose_pieces(cost)

    @property
    def is_finished(self) -> bool:
        return not self._early and (self._rounds.is_finished or not self.ledger.points["pending"])

    @property
    def pieces_per_block(self) -> int:
        return Grid(self._rounds.grid.box, self._piece).count

    def next(self) -> Assignment | None:
        """The next task to submit, if one is at hand now."""
        self.is_exhausted = False
        if self._again:
            return self._again.popleft()
        is_scattering = self.pilots and self.pilots.is_scattering
        found = self._next_pilot() if is_scattering else self._next_block()
        if self.pilots and self.is_exhausted and (self._held or not self._early):
            self._lay_out(self.pilots)
            return self.next()
        return found

    def settle(self, assignment: Assignment, report: Report) -> None:
        """Take in a report. An empty one gives a task back."""
        pilots = self.pilots
        if not pilots:
            self._adopt(assignment, report)
            return
        pilots.learn(assignment.task, report)
        if self._space.is_batch and assignment.round is None and report.has_results:
            report.discard()  # computing these again is cheaper than merging them into a block
            self._early.discard(assignment)
        elif report.has_results or self._held:
            self._held.append((assignment, report))
        else:
            self._adopt(assignment, report)
        if pilots.is_conclusive:
            self._lay_out(pilots)
        elif pilots.cost.seconds is None:
            self._give_up_if_hopeless(pilots)

    def forget(self, lease: Path) -> None:
        """A node's folder is about to go, with any results that are held in it."""
        self._held = [
            (assignment, Report(is_last=report.is_last) if report.lease == lease else report)
            for assignment, report in self._held
        ]

    def close(self) -> None:
        """Commit all that has come in, and note the time of a point for the next run's blocks."""
        if self.pilots and self._held:
            self._lay_out(self.pilots)
        ledger, store = self.ledger, self.ledger.store
        ledger.commit()
        if ledger.points["pending"] and ledger.computed and store.manifest.results:
            seconds = ledger.busy_seconds / ledger.computed
            store.publish(layout=replace(store.manifest.layout, point_seconds=seconds))

    def _next_pilot(self) -> Assignment | None:
        assert self.pilots
        while (region := self.pilots.next_region(x.task.region for x in self._early)) is not None:
            todo = np.asarray(self.ledger.status(region) == PENDING)
            if todo.any():
                box = shape_of(region)
                task = BlockTask(region, compact(todo), box, box, PILOT_SECONDS, one_pass=True)
                return self._assign(task, None)
        self.is_exhausted = True
        return None

    def _next_block(self) -> Assignment | None:
        give_up = time.monotonic() + SEARCH_SECONDS
        while found := self._rounds.next_block():
            owner, region = found
            todo = self._todo(owner, region)
            if todo.any():
                task = BlockTask(
                    region=region,
                    todo=compact(todo),
                    box=self._rounds.grid.box,
                    piece=self._piece,
                    piece_seconds=self._piece_limit,
                    known=self.ledger.store.manifest.results,
                )
                return self._assign(task, owner)
            if time.monotonic() > give_up:
                return None
        self.is_exhausted = True
        return None

    def _todo(self, owner: Round, region: Region) -> Array:
        """The points of a block that a round wants, that are pending, and that no pilot has."""
        todo = np.asarray(self.ledger.status(region) == PENDING)
        if owner.wanted.ndim or not owner.wanted or overlap(region, owner.curve) != region:
            todo &= _spread(owner.wanted, owner.curve, region)
        for early in self._early:
            if overlap(region, early.task.region) is not None:
                todo &= ~_spread(early.task.todo, early.task.region, region)
        return todo

    def _assign(self, task: BlockTask, owner: Round | None, is_early: bool = False) -> Assignment:
        assignment = Assignment(task, owner, is_early or self.pilots is not None)
        if assignment.is_early:
            self._early.add(assignment)
        if owner:
            self._rounds.opened(owner)
        return assignment

    def _adopt(self, assignment: Assignment, report: Report) -> None:
        self.ledger.add(report)
        task = assignment.task
        todo = task.todo & (self.ledger.status(task.region) == PENDING)
        given_back = todo if report.is_last else None
        if not report.is_last and report.handed_back is not None:
            given_back, todo = todo & report.handed_back, todo & ~report.handed_back
        if given_back is not None and given_back.any():
            again = replace(task, todo=compact(np.asarray(given_back)), one_pass=False)
            self._again.appendleft(self._assign(again, assignment.round, assignment.is_early))
        if not report.is_last:
            assignment.task = replace(task, todo=compact(np.asarray(todo)))
            return
        self._early.discard(assignment)
        if assignment.round:
            self._rounds.closed(assignment.round)

    def _stored(self, name: str, region: Region) -> Array:
        status = self.ledger.status(region)
        if name == "status":
            return status
        array = self.ledger.store.manifest.results.get(name)  # absent if every point has failed
        return array.read(region, status == OK) if array else np.full(status.shape, np.nan)

    def _give_up_if_hopeless(self, pilots: Pilots) -> None:
        if self._may_give_up and pilots.failed_places >= HOPELESS_PLACES:
            self._may_give_up, ledger = False, self.ledger
            ledger.commit()
            if len(ledger.journal.failures) == 1 and ledger.points["pending"] > HOPELESS_PLACES:
                self._stop.request("failing", "the first points all failed alike")

    def _lay_out(self, pilots: Pilots) -> None:
        cost = pilots.cost
        block = choose_block(self._space, cost, self.capacity)
        self.ledger.lay_out(
            Layout(block, cost.seconds, cost.bytes) if cost.arrays else Layout(block)
        )
        held, self._held, self.pilots = self._held, [], None
        self._rounds.recut(Grid(self._space.shape, block))
        self._choose_pieces(cost)
        with suppress(Stopped):  # the run is stopping then, and still keeps what it has
            self._require_room(cost, block)
        for assignment, report in held:
            self._adopt(assignment, report)

    def _choose_pieces(self, cost: PointCost) -> None:
        self._piece = choose_piece(self._space, cost, self.capacity, self._rounds.grid.box)
        expected = math.prod(self._piece) * cost.likely_seconds
        self._piece_limit = min(max(OVERRUN * expected, LEAST_PIECE_LIMIT), MOST_PIECE_LIMIT)

    def _require_room(self, cost: PointCost, block: tuple[int, ...]) -> None:
        pending = self.ledger.points["pending"]
        blocks = Grid(self._space.shape, block).count * pending // self._space.size
        self._check_room(pending * cost.bytes, blocks * cost.arrays)


def _spread(mask: Array, own: Region, region: Region) -> Array:
    """A mask over the region `own`, as one over another `region`; false outside its own."""
    spread = np.zeros(shape_of(region), bool)
    if (common := overlap(own, region)) is not None:
        whole = np.broadcast_to(mask, shape_of(own))
        spread[(*within(common, region), ...)] = whole[(*within(common, own), ...)]
    return spread
