"""One MPI rank of a point that is split into slabs."""

import os
import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NoReturn

import numpy as np
from mpi4py import MPI

from ...kernels import Array, Slab, SlabStepper
from ...sweeps.archive.durable import replace_file
from ...sweeps.blocks.compute import Interrupted
from ...sweeps.blocks.sizing import split_planes
from .activity import Activity
from .stepping import CheckpointError, Stepping, Team
from .tether import follow_parent


class Ranks(Team, Slab):
    def __init__(self, world: Any, edges: Sequence[int]) -> None:
        self.world, self.rank, self.size = world, world.rank, world.size
        Slab.__init__(self, edges[self.rank], edges[self.rank + 1])

    def from_leader(self, action: Callable[[], Any]) -> Any:
        return self.world.bcast(action() if self.rank == 0 else None)

    def wait_for_all(self) -> None:
        self.world.Barrier()

    def shift(self, send: Array, receive: Array, step: Literal[1, -1], periodic: bool) -> None:
        target, source = (
            rank % self.size if periodic or 0 <= rank < self.size else MPI.PROC_NULL
            for rank in (self.rank + step, self.rank - step)
        )
        self.world.Sendrecv([send, MPI.BYTE], target, recvbuf=[receive, MPI.BYTE], source=source)

    def gather(self, rows: Array) -> Array:
        return np.concatenate(self.world.allgather(np.asarray(rows)))


def measure_speed() -> float:
    """Passes a second of a stencil over 8 MB, with all ranks at it together."""
    values, passes = np.ones(2**20, np.float32), 0
    result = np.empty(len(values) - 1, np.float32)
    MPI.COMM_WORLD.Barrier()
    began = time.perf_counter()
    while time.perf_counter() - began < 0.1:
        np.subtract(values[1:], values[:-1], out=result)
        passes += 1
    return passes / (time.perf_counter() - began)


def compute(folder: Path) -> Any:
    job, index, key, label, draft = pickle.loads((folder / "point").read_bytes())
    world, activity = MPI.COMM_WORLD, Activity()
    if world.size != job.ranks:
        raise OSError(
            f"the launcher made a world of {world.size}, not {job.ranks}; set mpi_launcher"
        )

    def stopping() -> bool:
        (folder / "activity").write_bytes(bytes(activity) + repr(time.time()).encode())
        return (folder / "stop").exists()

    if world.rank == 0:
        stopping()
    kernel: SlabStepper = job.sweep.load().build(index)
    speeds = world.allgather(measure_speed())
    count = min(world.size, max(1, kernel.planes() // 2))
    members = world.Split(int(world.rank >= count))
    if world.rank >= count:
        return None  # the grid is too thin to give this rank a slab
    team = vars(kernel)["_slab"] = Ranks(members, split_planes(kernel.planes(), speeds[:count]))
    return dict(Stepping(job, key, label, draft, activity, team).run(kernel, stopping))


def abort() -> NoReturn:
    try:
        MPI.COMM_WORLD.Abort(1)
    finally:
        os._exit(1)  # under some launchers, Abort returns


def main() -> None:
    follow_parent()
    folder, world = Path(sys.argv[1]), MPI.COMM_WORLD
    results = error = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            results = compute(folder)
        except Interrupted as interruption:
            error = interruption
        except CheckpointError as failure:
            error = failure.__cause__
        except MPI.Exception:
            # How a peer's death may show. With no outcome, the ranks are started again.
            traceback.print_exc()
            abort()
        except Exception as failure:
            failure.add_note(f"on rank {world.rank}:\n{traceback.format_exc()}")
            error = failure
    failed = isinstance(error, Exception)
    try:
        if failed or world.rank == 0:
            outcome = pickle.dumps((results, [str(x.message) for x in caught], error))
            replace_file(folder / f"outcome.{world.rank}", [outcome], folder)
    finally:
        if failed:
            abort()  # the others would wait for this rank for ever


if __name__ == "__main__":
    main()
