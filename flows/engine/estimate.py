"""What a sweep will cost, from a few seconds' trial in a process like a worker's."""

import pickle
import shutil
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...kernels import Stepper
from ...sweeps.archive import checkpoints
from ...sweeps.archive.reshape import PACKED_CHUNK_BYTES, has_too_many_files
from ...sweeps.blocks.block import FAILED, OK
from ...sweeps.blocks.grid import Grid, fit_box, shape_of
from ...sweeps.blocks.sizing import (
    checkpoint_cost,
    checkpoint_interval,
    choose_block,
    point_memory,
    sample_points,
    shared_points,
)
from ...sweeps.spec.space import Space
from ..node.messages import Done, Job, Lost, Pulse
from ..node.orders import Order, Report, pack_space
from ..node.resources import usable_memory
from ..node.supervisor import Supervisor

START_UP_SECONDS = 2.5  # of a local cluster, with the kernel compiled
# Of computing, for points that cost alike and for those that may not. Compilation comes on top.
TRIAL_SECONDS, LONG_TRIAL_SECONDS = 3.0, 15.0


@dataclass
class Trial:
    points: int = 0
    is_rough: bool = True
    point_seconds: list[float] = field(default_factory=list)  # of each box
    point_bytes: int = 0
    arrays: int = 0
    unfinished: float | None = None  # the least that a point still running will have taken
    failures: dict[str, None] = field(default_factory=dict)

    @property
    def allowance(self) -> float:
        """Seconds to spend in all: more while the mean is uncertain by over a tenth."""
        times = self.point_seconds
        is_settled = len(times) >= 5 and np.std(times) < 0.1 * np.mean(times) * len(times) ** 0.5
        return TRIAL_SECONDS if is_settled or not self.points else LONG_TRIAL_SECONDS


def try_points(space: Space) -> Trial:
    trial = Trial()
    with tempfile.TemporaryDirectory() as folder:
        lease = Path(folder, "lease")
        lease.mkdir()
        supervisor = Supervisor(Job(pack_space(space), Path(folder), lease, checkpoint_every=1e9))
        try:
            _run_trial(space, supervisor, trial)
        finally:
            shutil.rmtree(lease)
            supervisor.thread.join()
    return trial


def _run_trial(space: Space, supervisor: Supervisor, trial: Trial) -> None:
    anchors, size, spent = sample_points(space, 300), 1.0, 0.0
    # The first is timed cold. If there are few it is repeated, last, when no cache holds it.
    for number, anchor in enumerate(anchors + anchors[:1] * (len(anchors) < 9)):
        box = fit_box(space.shape, max(size, shared_points(space)), space.fill_order())
        region = Grid(space.shape, box).region(np.floor_divide(anchor, box).astype(int).tolist())
        order = Order(region, np.asarray(True), shape_of(region), seconds=TRIAL_SECONDS)
        events, running, orders = [], 0.0, [(number, pickle.dumps(order))]
        while not events:
            before, reply = time.monotonic(), supervisor.exchange(orders, False, 0.1)
            events, orders = reply.events, []
            pulse = reply.pulse and Pulse.from_buffer_copy(reply.pulse)
            if pulse and pulse.order == number and not pulse.compiling:
                running += time.monotonic() - before
                if not events and spent + running > trial.allowance + 2:
                    _cut_short(trial, pulse, running, order.size)
                    return
        spent += max(running, 0.01)
        if not isinstance(events[0], Done):
            trial.failures[
                str(events[0].cause if isinstance(events[0], Lost) else events[0].detail)
            ] = None
            spent += 1
        else:
            report: Report = pickle.loads(events[0].report)
            spent += max(0, report.seconds + report.store_seconds - running)
            size = _learn(space, trial, report, size)
        if spent > trial.allowance and (trial.point_seconds or number):
            return
        if trial.points > 3 * space.size + 9:
            return


def _cut_short(trial: Trial, pulse: Pulse, running: float, points: int) -> None:
    """Count a box that is still running, or the mean would be that of the quick ones."""
    trial.unfinished = running
    if pulse.fraction and pulse.point_seconds:
        trial.point_seconds.append(pulse.point_seconds)
    elif trial.point_seconds and running / points > np.mean(trial.point_seconds):
        trial.point_seconds.append(running / points)


def _learn(space: Space, trial: Trial, report: Report, size: float) -> float:
    """Take in one box, and return the size for the next."""
    staged = report.staged
    staged.discard()
    trial.failures |= dict.fromkeys(failure.message for failure in staged.failures.values())
    points = staged.count(OK) + staged.count(FAILED)
    if not staged.count(OK):
        return size
    arrays = [array for _, array in staged.arrays.values()]
    trial.arrays = max(trial.arrays, len(arrays))
    trial.point_bytes = max(
        trial.point_bytes, 1 + sum(x.bytes_per(len(space.shape)) for x in arrays)
    )
    seconds = (report.seconds + report.store_seconds * space.is_batch) / points
    most = min(2**20 if space.is_batch else 2**15, 2**25 / trial.point_bytes)
    wanted = min(most, space.size, (0.15 if space.is_batch else 0.02) / max(seconds, 1e-9))
    # A first or a very small box is mostly overhead, so it counts only until there is a better.
    if trial.is_rough:
        trial.point_seconds.clear()
    trial.is_rough = (report.is_cold and report.seconds < 1) or (
        wanted > 4 * size and trial.is_rough
    )
    trial.point_seconds.append(seconds)
    trial.points += points
    return max(size, wanted)


def included_share(space: Space) -> float:
    if space.where is None:
        return 1.0
    rng = np.random.default_rng(0)
    if space.size <= 10**6:
        return float(space.included(np.ix_(*map(np.arange, space.shape))).mean())
    return float(space.included([rng.integers(size, size=10**6) for size in space.shape]).mean())


def plan_figures(
    space: Space, workers: int, walltime: float | None, disk: Path
) -> dict[str, object]:
    memory, trial = point_memory(space), Trial()
    if memory <= usable_memory():
        trial = try_points(space)
    seconds = float(np.mean(trial.point_seconds)) if trial.point_seconds else None
    point_bytes = trial.point_bytes or 1 + 8 * len(space.outputs or [0])
    block = choose_block(space, seconds or trial.unfinished, point_bytes, trial.arrays, workers)
    blocks, computed = Grid(space.shape, block).count, round(space.size * included_share(space))
    files, size = blocks * max(trial.arrays, 1), space.size * point_bytes
    packed = has_too_many_files(files, size)
    rounds = max(computed / workers, min(computed, shared_points(space)))
    longest = max(trial.point_seconds, default=0) * min(computed, shared_points(space))
    figures = {
        "kernel": space.kernel.name,
        "axes": {axis.name: axis.size for axis in space.axes},
        "points": space.size,
        "computed_points": computed,
        "workers": workers,
        "point_seconds": seconds,
        "trial_points": min(max(trial.points, 1), computed),
        "point_seconds_at_least": None if seconds else trial.unfinished,
        "seconds": seconds and START_UP_SECONDS + max(seconds * np.ceil(rounds).item(), longest),
        "point_memory": memory,
        "worker_memory": memory + 2 * point_bytes * int(np.prod(block)),
        "memory_allowed": usable_memory(),
        "bytes": size,
        "bytes_measured": bool(trial.point_bytes),
        "bytes_free": shutil.disk_usage(disk).free,
        "block": block,
        "blocks": blocks,
        "files": files,
        "files_packed": trial.arrays + int(1.5 * size / PACKED_CHUNK_BYTES) if packed else files,
        "failures": list(trial.failures),
    }
    if issubclass(space.kernel, Stepper):
        figures["checkpoint_interval"] = checkpoint_interval(
            checkpoint_cost(memory), seconds or 1e9, walltime
        )
        figures["checkpoint_bytes"] = (checkpoints.KEPT + 1) * memory * min(workers, space.size)
    return figures
