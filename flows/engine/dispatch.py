"""Keeps every worker supplied with blocks, and takes them back from those that die or freeze."""

import itertools
import pickle
import queue
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...sweeps.archive.lock import discard
from ...sweeps.blocks.block import FAILED, OK
from ...sweeps.blocks.grid import index_in
from ...sweeps.blocks.sizing import QUANTUM_SECONDS
from .. import wording
from ..clusters.base import Cluster
from ..node.messages import Done, Job, Lost, Pulse, Reply
from ..node.orders import Order, Report
from ..node.supervisor import FROZEN_SECONDS, attend
from .agenda import Agenda
from .stopping import Stop

AHEAD_SECONDS = 1.5  # of work that a worker holds, so that it never waits for the driver
MOST_ORDERS = 3


@dataclass(eq=False)
class Slot:
    """One thread of a Dask worker, which keeps one kernel process."""

    worker: str
    thread: int
    lease: Path
    host: str = ""  # known after its first reply
    orders: dict[int, Order] = field(default_factory=dict)
    call: Any = None  # the Dask future that is out
    silent: float = 0.0  # seconds since that was sent
    idle_since: float = 0.0
    retired: bool = False
    pulse: Pulse | None = None
    points: float = 0.0  # these two fade, to follow a node's speed as it changes
    seconds: float = 0.0

    @property
    def rate(self) -> float:
        return self.points / self.seconds if self.seconds > 0 else 0.0

    def held_points(self) -> int:
        return sum(order.size for order in self.orders.values())


class Dispatcher:
    def __init__(
        self, cluster: Cluster, agenda: Agenda, stop: Stop, job: Job, point_memory: int
    ) -> None:
        self.cluster, self.agenda, self.stop = cluster, agenda, stop
        self.job, self.point_memory = job, point_memory
        self.slots: list[Slot] = []
        self.calls = 0
        self.busy_seconds = self.checkpoint_seconds = 0.0  # summed over workers
        self._numbers = itertools.count()
        self._returned: queue.SimpleQueue[Slot] = queue.SimpleQueue()
        self._stepped = self._last_manned = time.monotonic()
        self._surveyed = 0.0
        self._ever_manned = False

    @property
    def working(self) -> list[Slot]:
        return [slot for slot in self.slots if not slot.retired]

    @property
    def is_busy(self) -> bool:
        return any(slot.orders for slot in self.slots)

    def step(self) -> None:
        """Wait a moment for news, act on it, and hand out more work."""
        now = time.monotonic()
        # A driver that was itself held up must not take that for its workers' silence.
        elapsed, self._stepped = min(now - self._stepped, 1.0), now
        for slot in self.slots:
            slot.silent += elapsed
        if now - self._surveyed > (0.5 if len(self.working) >= self.cluster.size else 0.05):
            self._survey()
        self._supply()
        with suppress(queue.Empty):
            self._collect(self._returned.get(timeout=0.05))
            while True:
                self._collect(self._returned.get_nowait())
        self._supply()
        self.agenda.commit()

    def dismiss(self) -> None:
        """Workers end their kernel processes when their leases go."""
        for slot in self.slots:
            discard(slot.lease)
        self.slots.clear()

    def _survey(self) -> None:
        threads = self.cluster.workers()
        for slot in list(self.slots):
            if slot.worker not in threads:
                self._retire(slot)
                self.slots.remove(slot)
            elif slot.call and slot.silent > FROZEN_SECONDS and slot.host and not slot.retired:
                self._retire(slot)
                self.cluster.evict(slot.worker)
        known = {(slot.worker, slot.thread) for slot in self.slots}
        for worker, count in threads.items():
            for thread in range(count):
                if (worker, thread) not in known:
                    lease = self.job.lease / f"worker-{next(self._numbers)}"
                    lease.mkdir()
                    self.slots.append(Slot(worker, thread, lease))
        self._surveyed = time.monotonic()
        if self.working:
            self._last_manned, self._ever_manned = self._surveyed, True
        elif self._surveyed - self._last_manned > self.cluster.patience:
            waited = f"{self.cluster.address} in {wording.duration(self.cluster.patience)}"
            if self._ever_manned:
                self.stop.request("no_workers", f"no worker is left, and none came to {waited}")
            else:
                self.stop.request(
                    "error", f"no worker reached {waited}; check the interface and logs"
                )

    def _retire(self, slot: Slot) -> None:
        slot.retired, slot.pulse = True, None
        discard(slot.lease)
        while slot.orders:
            number, order = slot.orders.popitem()
            self.agenda.lose(order, Lost(number))

    def _collect(self, slot: Slot) -> None:
        call, slot.call = slot.call, None
        if slot not in self.slots:
            return
        try:
            reply: Reply | None = None if slot.retired else call.result(timeout=FROZEN_SECONDS)
        except Exception as error:  # a dead worker shows as any of several
            if isinstance(error, ImportError):
                self.stop.request("error", f"a worker lacks radiosweep ({error}); install it there")
            reply = None
        if reply is None:
            self._retire(slot)
            self.slots.remove(slot)  # if the worker lives, the next survey finds it anew
            return
        if not slot.host:
            self._admit(slot, reply)
        slot.pulse = Pulse.from_buffer_copy(reply.pulse) if reply.pulse else None
        if slot.pulse:
            self.stop.checkpoint_seconds = max(
                self.stop.checkpoint_seconds, slot.pulse.checkpoint_seconds
            )
        for event in reply.events:
            if isinstance(event, Done):
                self._settle(slot, slot.orders.pop(event.order), pickle.loads(event.report))
            elif isinstance(event, Lost):
                self.agenda.lose(slot.orders.pop(event.order), event)
            else:
                self.stop.request(event.reason, event.detail)
        slot.idle_since = time.monotonic()

    def _admit(self, slot: Slot, reply: Reply) -> None:
        """Use only as many of a worker's threads as its memory allows."""
        slot.host = reply.host
        if (slot.thread + 1) * self.point_memory > reply.memory:
            self._retire(slot)
            if not self.working:
                need, have = wording.size(self.point_memory), wording.size(reply.memory)
                self.stop.request("error", f"a point needs {need}, but {reply.host} allows {have}")

    def _settle(self, slot: Slot, order: Order, report: Report) -> None:
        points = report.staged.count(OK) + report.staged.count(FAILED)
        if points and (not report.is_cold or report.seconds > 1):
            slot.points = 0.7 * slot.points + points
            slot.seconds = 0.7 * slot.seconds + report.seconds
        self.busy_seconds += report.seconds
        self.checkpoint_seconds += report.checkpoint_seconds
        self.agenda.settle(order, report)

    def _supply(self) -> None:
        stopping, slots = bool(self.stop.reason), self.working
        free = sorted((slot for slot in slots if not slot.call), key=lambda slot: -slot.rate)
        fresh: dict[Slot, list[tuple[int, bytes]]] = {slot: [] for slot in free}
        if free and not stopping:
            fastest, joint = max(slot.rate for slot in slots), sum(slot.rate for slot in slots)
            # A round at a time, so that the last blocks spread out.
            for depth, slot in itertools.product(range(MOST_ORDERS), free):
                if slot.host and len(slot.orders) <= depth and self._has_room(slot, fastest, joint):
                    fresh[slot] += self._assign(slot, joint)
        for slot, orders in fresh.items():
            if slot.orders or not slot.host:
                self._call(slot, orders, stopping)

    def _has_room(self, slot: Slot, fastest: float, joint: float) -> bool:
        if not slot.rate or self.agenda.is_piloting:
            return not slot.orders
        horizon = self.agenda.points["pending"] / joint
        if slot.orders:
            return slot.held_points() / slot.rate < min(AHEAD_SECONDS, horizon / 2)
        # Near the end a slow node sits out a point that the others would finish sooner.
        allowed = horizon + 1.5 / fastest
        return 1 / slot.rate <= allowed or time.monotonic() - slot.idle_since > 2 * allowed

    def _assign(self, slot: Slot, joint: float) -> list[tuple[int, bytes]]:
        order = self.agenda.next()
        if order is None:
            return []
        if not order.is_pilot:
            # A slow node hands back what it cannot do by the time the others run dry.
            horizon = self.agenda.points["pending"] / joint if joint else QUANTUM_SECONDS
            order.seconds = min(QUANTUM_SECONDS, max(horizon, 0.5) + self.agenda.space.is_batch)
        number = next(self._numbers)
        slot.orders[number] = order
        return [(number, pickle.dumps(order))]

    def _call(self, slot: Slot, orders: list[tuple[int, bytes]], stopping: bool) -> None:
        job = None if slot.host else replace(self.job, lease=slot.lease)
        wait = min(0.3 + len(self.slots) / 100, 3.0) if slot.host else 0.0
        # Bound beforehand, or Dask would search the arguments for tasks of its own.
        task = partial(attend, slot.lease, job, orders, stopping, wait)
        self.calls += 1
        key = f"radiosweep-{self.job.lease.name}-{self.calls}"
        slot.call, slot.silent = (
            self.cluster.client.submit(task, key=key, workers=[slot.worker]),
            0.0,
        )
        slot.call.add_done_callback(lambda _: self._returned.put(slot))

    def running_points(self) -> list[dict[str, Any]]:
        """The steppers' points that are under way."""
        found = []
        for slot in self.working:
            pulse = slot.pulse
            if pulse and pulse.fraction and pulse.position >= 0 and pulse.order in slot.orders:
                index = index_in(slot.orders[pulse.order].region, pulse.position)
                progress = {
                    "fraction": pulse.fraction,
                    "resumed": pulse.resumed,
                    "checkpoint_interval": pulse.interval,
                }
                found.append({"point": self.agenda.space.label(index, 6), **progress})
        return found
