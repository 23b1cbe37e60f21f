"""What to compute next, and what to do with each result, loss or crash."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...sweeps.archive import checkpoints
from ...sweeps.archive.journal import Journal
from ...sweeps.archive.manifest import Layout
from ...sweeps.archive.matching import Correspondence
from ...sweeps.archive.reshape import reshape
from ...sweeps.archive.staging import Staged, compact
from ...sweeps.archive.store import Store
from ...sweeps.archive.writer import Writer
from ...sweeps.blocks.block import FAILED, PENDING, STATES, Failure, add_failure
from ...sweeps.blocks.grid import Grid, Region, index_in, overlap, shape_of, within
from ...sweeps.blocks.sizing import choose_block
from ...sweeps.spec.space import Space
from ..node.messages import Lost
from ..node.orders import Order, Report
from .pilots import Pilots
from .stopping import Stop

COMMIT_SECONDS = 0.5
HOPELESS_PLACES = 16  # that fail alike, with no success, before a sweep stops early
KILLS_TO_BLAME = 4  # at one point with no progress; fewer could be someone else's doing
MOST_WARNINGS = 100


class Agenda:
    def __init__(
        self,
        store: Store,
        space: Space,
        journal: Journal,
        stop: Stop,
        workers: int,
        check_room: Callable[[int, int], None],
    ) -> None:
        """`check_room` gets the bytes and files still to be written, once they are known."""
        self.store, self.space, self.journal, self.stop = store, space, journal, stop
        self.workers, self._check_room = workers, check_room
        self.points = store.manifest.count_points()
        self.computed = 0
        self._writer = Writer(store)
        self._again: deque[Order] = deque()
        self._reserved: list[Order] = []  # what pilots cover, and blocks must leave out
        self._held: list[tuple[Order, Report]] = []  # pilots' results, until there is a layout
        self._uncommitted: list[Report] = []
        self._committed_at = 0.0
        self._strikes: Counter[object] = Counter()
        # Whoever runs a sweep again after it stopped early means it to go on.
        self._may_give_up = not self.points["failed"]
        self._pilots: Pilots | None = None
        if store.manifest.results and store.manifest.layout.block is not None:
            self._begin_blocks(store.manifest.point_bytes(), len(store.manifest.results))
        else:
            self._pilots = Pilots(space, workers)

    @property
    def is_piloting(self) -> bool:
        return self._pilots is not None

    def next(self) -> Order | None:
        while self._pilots and not self._again:
            region = self._pilots.next_region(order.region for order in self._reserved)
            if region is None:
                if not self._reserved or self._held:
                    self._lay_out()
                    break
                return None
            if order := self._order(region, shape_of(region)):
                self._reserved.append(order := replace(order, is_pilot=True, seconds=0.5))
                return order
        order = self._again.popleft() if self._again else next(self._blocks, None)
        if order:
            order.known = self.store.manifest.results
        return order

    def settle(self, order: Order, report: Report) -> None:
        if self._pilots:
            self._pilots.learn(report)
        if order.is_pilot and self.space.is_batch and report.staged.arrays:
            # Computing these again is cheaper than merging them into a block.
            report.staged.discard()
            self._reserved.remove(order)
        elif self._pilots and report.staged.arrays:
            self._held.append((order, report))
        else:
            self._adopt(order, report)
        if self._pilots and self._pilots.is_conclusive:
            self._lay_out()
        elif self._pilots and self._pilots.point_seconds is None:
            self._give_up_if_hopeless(self._pilots)

    def lose(self, order: Order, lost: Lost) -> None:
        """Take back an order that has no result, and fail the point that is to blame, if any."""
        if lost.cause is None:
            self._again.append(order)
        elif lost.position < 0:
            self._strikes[order] += 1
            order.one_by_one |= lost.certain or self._strikes[order] > 1
            if self._strikes[order] > KILLS_TO_BLAME + 1:
                self.stop.request("error", f"workers keep dying outside any point: {lost.cause}")
            self._again.append(order)
        else:
            index = index_in(order.region, lost.position)
            self._strikes[index, lost.saved] += 1
            if not lost.certain and self._strikes[index, lost.saved] < KILLS_TO_BLAME:
                self._again.append(order)
                return
            status = np.zeros(shape_of(order.region), np.uint8)
            status.flat[lost.position] = FAILED
            failure = Failure(lost.cause, count=1, examples=[self.space.label(index)])
            staged = Staged(order.region, status, failures={failure.cause: failure})
            self.settle(order, Report(staged, 0.0, 0.0, True, []))

    def commit(self, force: bool = False) -> None:
        if force and self._held:
            self._lay_out()
        if self._uncommitted and (force or time.monotonic() > self._committed_at + COMMIT_SECONDS):
            self._writer.commit()
            for report in self._uncommitted:
                for failure in report.staged.failures.values():
                    add_failure(self.journal.failures, failure)
                for key in report.checkpointed:
                    checkpoints.clear(self.store.lock.path, key)
            self._uncommitted.clear()
            self._committed_at = time.monotonic()

    def _order(self, region: Region, box: tuple[int, ...]) -> Order | None:
        todo = np.asarray(self._writer.status(region) == PENDING)
        for other in () if self._pilots else self._reserved:
            common = overlap(region, other.region)
            if common is not None:
                theirs = np.broadcast_to(other.todo, shape_of(other.region))
                todo[(*within(common, region), ...)] &= ~theirs[within(common, other.region)]
        return Order(region, compact(todo), box) if todo.any() else None

    def _adopt(self, order: Order, report: Report) -> None:
        fresh = self._writer.adopt(report.staged)
        self._uncommitted.append(report)
        known = self.journal.warnings
        known += sorted(report.staged.warnings - set(known))[: max(0, MOST_WARNINGS - len(known))]
        for name, code in STATES.items():
            count = int(np.count_nonzero(fresh == code)) if code != PENDING else 0
            self.points[name] += count
            self.points["pending"] -= count
            self.computed += count * (name != "skipped")
        left = np.asarray(order.todo & (report.staged.status == PENDING))
        if left.any():
            order.todo, order.is_pilot = compact(left), False
            self._again.appendleft(order)
        elif order in self._reserved:
            self._reserved.remove(order)

    def _give_up_if_hopeless(self, pilots: Pilots) -> None:
        if self._may_give_up and pilots.failed_places >= HOPELESS_PLACES:
            self._may_give_up = False
            self.commit(force=True)
            if len(self.journal.failures) == 1 and self.points["pending"] > HOPELESS_PLACES:
                self.stop.request("failing", "the first points all failed alike")

    def _lay_out(self) -> None:
        pilots, self._pilots = self._pilots, None
        assert pilots
        held, self._held = self._held, []
        self.commit(force=True)
        block = choose_block(
            self.space, pilots.point_seconds, pilots.point_bytes, pilots.arrays, self.workers
        )
        self._blocks = iter(())
        self._check_room(
            self.space.size * pilots.point_bytes,
            Grid(self.space.shape, block).count * pilots.arrays,
        )
        layout = Layout(block, pilots.point_seconds, pilots.point_bytes if pilots.arrays else 64)
        reshape(self.store, self.space, Correspondence.identity(self.store.manifest), layout)
        self._writer = Writer(self.store)
        self._blocks = self._pending_blocks()
        for order in self._reserved:
            order.is_pilot = False  # those still out are ordinary work now
        for order, report in held:
            self._adopt(order, report)

    def _begin_blocks(self, point_bytes: int, arrays: int) -> None:
        blocks = Grid(self.space.shape, self.store.manifest.layout.block or ()).count
        share = self.points["pending"] / self.points["total"]
        self._check_room(self.points["pending"] * point_bytes, int(blocks * share) * arrays)
        self._blocks = self._pending_blocks()

    def _pending_blocks(self) -> Iterator[Order]:
        grid = Grid(self.space.shape, self.store.manifest.layout.block or ())
        for number in range(grid.count):
            if order := self._order(grid.region(grid.cell(number)), grid.box):
                yield order
