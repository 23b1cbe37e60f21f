"""What a sweep will cost, and how much of a cluster it can use."""

import math
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...kernels import Stepper
from ...sweeps.archive import checkpoints
from ...sweeps.archive.reshape import PACKED_CHUNK_BYTES, has_too_many_files
from ...sweeps.blocks.grid import Grid
from ...sweeps.blocks.sizing import (
    Capacity,
    PointCost,
    checkpoint_cost,
    checkpoint_interval,
    choose_block,
    choose_piece,
    point_memory,
    shared_points,
)
from ...sweeps.spec.space import Space
from ..node.resources import usable_memory
from .trial import Trial, try_points

START_UP_SECONDS = 2.5  # of a local cluster, with the kernel compiled
DRIVER_BLOCKS_PER_SECOND = 100  # that one driver can take in; see the performance page
PACKED_FILL = 2 / 3  # of a packed chunk's greatest size, on average
SAMPLED_POINTS = 10**6


@dataclass(frozen=True)
class Machine:
    """What a sweep is planned for."""

    nodes: int
    cores: int  # on each node
    memory: int | None  # on each node, if known
    workers: int | None = None  # as the user has limited them
    cores_per_point: int = 1
    walltime: float | None = None

    def process_limits(self, point_memory: int) -> dict[str, int]:
        """How many kernel processes there can be, by the name of each reason."""
        limits = {"cores_per_point": self.nodes * max(1, self.cores // self.cores_per_point)}
        if self.workers:
            limits = {"workers": self.workers}
        if self.memory and point_memory:
            limits["memory"] = self.nodes * (self.memory // point_memory)
        return limits


def included_share(space: Space) -> float:
    if space.where is None:
        return 1.0
    if space.size <= SAMPLED_POINTS:
        return float(space.included(np.ix_(*map(np.arange, space.shape))).mean())
    rng = np.random.default_rng(0)
    sample = [rng.integers(size, size=SAMPLED_POINTS) for size in space.shape]
    return float(space.included(sample).mean())


def plan_figures(space: Space, machine: Machine, disk: Path) -> dict[str, object]:
    """The keys are those of `radiosweep plan --json`."""
    memory, trial = point_memory(space), Trial()
    if memory <= usable_memory():
        trial = try_points(space, machine.cores_per_point)
    seconds = float(np.mean(trial.point_seconds)) if trial.point_seconds else None
    point_bytes = trial.point_bytes or 1 + 8 * len(space.outputs or [0])
    cost = PointCost(seconds or trial.unfinished, point_bytes, trial.arrays)
    limits = machine.process_limits(memory)
    workers = max(1, min(limits.values()))
    capacity = Capacity(min(machine.nodes, workers), workers)
    block = choose_block(space, cost, capacity)
    piece = choose_piece(space, cost, capacity, block)
    blocks, computed = Grid(space.shape, block).count, round(space.size * included_share(space))

    shared = shared_points(space)
    limits["points"] = computed
    limits["shared_work"] = math.ceil(space.size / shared)
    limits["short"] = blocks * Grid(block, piece).count
    if blocks > DRIVER_BLOCKS_PER_SECOND:
        block_work = cost.likely_seconds * computed / blocks
        limits["driver"] = max(1, int(DRIVER_BLOCKS_PER_SECOND * block_work))
    limit = min(limits, key=limits.__getitem__)
    cores = machine.nodes * machine.cores
    busy_cores = min(limits[limit] * machine.cores_per_point, cores)

    files, size = blocks * max(trial.arrays, 1), space.size * point_bytes
    packed_files = trial.arrays + int(size / (PACKED_FILL * PACKED_CHUNK_BYTES))
    in_turn = math.ceil(max(computed / max(limits[limit], 1), min(computed, shared)))
    longest = max(trial.point_seconds, default=0) * min(computed, shared)
    figures = {
        "kernel": space.kernel.name,
        "axes": {axis.name: axis.size for axis in space.axes},
        "points": space.size,
        "computed_points": computed,
        "workers": workers,
        "cores": cores,
        "busy_cores": busy_cores,
        "busy_limit": limit if busy_cores < cores else None,
        "point_seconds": seconds,
        "trial_points": min(max(trial.points, 1), computed),
        "point_seconds_at_least": None if seconds else trial.unfinished,
        "seconds": seconds and START_UP_SECONDS + max(seconds * in_turn, longest),
        "point_memory": memory,
        "worker_memory": memory + 2 * point_bytes * math.prod(piece),
        "memory_allowed": machine.memory or usable_memory(),
        "bytes": size,
        "bytes_measured": bool(trial.point_bytes),
        "bytes_free": shutil.disk_usage(disk).free,
        "block": block,
        "blocks": blocks,
        "files": files,
        "files_packed": packed_files if has_too_many_files(files, size) else files,
        "failures": list(trial.failures),
    }
    if issubclass(space.kernel, Stepper):
        figures["checkpoint_interval"] = checkpoint_interval(
            checkpoint_cost(memory), seconds or math.inf, machine.walltime
        )
        figures["checkpoint_bytes"] = (checkpoints.KEPT + 1) * memory * min(workers, space.size)
    return figures
