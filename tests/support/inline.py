"""Fills archives in this process, through the same agenda and writer as a real run."""

import itertools
import math
import time

from radiosweep.flows.engine.agenda import Agenda
from radiosweep.flows.engine.stopping import Stop
from radiosweep.flows.node.orders import Report
from radiosweep.sweeps.archive.journal import Journal
from radiosweep.sweeps.archive.lock import Lock
from radiosweep.sweeps.archive.opening import Permissions, open_store, reopen
from radiosweep.sweeps.archive.sealing import seal
from radiosweep.sweeps.archive.staging import stage
from radiosweep.sweeps.blocks.block import OK
from radiosweep.sweeps.blocks.compute import compute_block
from radiosweep.sweeps.spec.sweep import space_of


def fill(sweep, path, orders=math.inf, point_seconds=0.3, **permissions):
    """Carry out up to `orders` orders, as if a point took `point_seconds`. Returns their points."""
    space = space_of(sweep)
    with Lock(path) as lock:
        store = open_store(lock, sweep, Permissions(**permissions), workers=1)
        if store.manifest.layout.sealed:
            return 0
        computed, journal = 0, Journal.load(path)
        if store.manifest.count_points()["pending"]:
            reopen(store, space, 1)
            agenda = Agenda(store, space, journal, Stop(time.time()), 1, lambda *_: None)
            for number in itertools.count():
                if number >= orders or not (order := agenda.next()):
                    break
                block = compute_block(space, order.region, order.todo)
                staged = stage(space, block, lock.staging / str(number), order.box, order.known)
                agenda.settle(order, Report(staged, point_seconds * staged.count(OK), 0, False, []))
            agenda.commit(force=True)
            journal.save(path, lock.staging)
            computed = agenda.computed
        if not store.manifest.count_points()["pending"]:
            seal(store, space)
        return computed
