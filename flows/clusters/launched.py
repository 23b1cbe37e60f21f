"""Workers that the driver starts itself: here, or through srun on an allocation's nodes."""

import json
import os
import re
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..node import tether
from .base import DASK_SETTINGS, NO_DASHBOARD, Cluster
from .network import listening_host, require_dashboard
from .security import new_credentials, tls_settings

RESTART_SECONDS = 1.0


@dataclass
class Seat:
    """The place of one Dask worker."""

    threads: int = 1
    launcher: Sequence[str] = ()
    process: "subprocess.Popen[bytes] | None" = None
    started: float = 0.0
    deaths: int = 0


class LaunchedCluster(Cluster):
    def __init__(self, seats: list[Seat], interface: str | None, dashboard: str | None) -> None:
        super().__init__()
        self.seats, self.size = seats, sum(seat.threads for seat in seats)
        self._is_local = not any(seat.launcher for seat in seats)
        self._interface, self._dashboard = interface, dashboard

    def open(self) -> None:
        # Workers import Dask while this process does.
        self.callback(self._end_workers)
        for seat in self.seats:
            self._start(seat)
        from distributed import LocalCluster

        self._settings = tls_settings(new_credentials())
        routes = require_dashboard(self._dashboard)
        self.configure_dask(self._settings | routes)
        host = "127.0.0.1" if self._is_local else listening_host(self._interface)
        self._scheduler: Any = LocalCluster(
            n_workers=0,
            host=host,
            protocol="tls://",
            dashboard_address=self._dashboard or NO_DASHBOARD,
            scheduler_kwargs={"dashboard": bool(self._dashboard)},
            silence_logs=False,  # type: ignore (already silent)
        )
        self.close_later(self._scheduler, 5)
        self.connect(self._scheduler.scheduler_address)
        self.callback(self._end_workers)
        for number in range(len(self.seats)):
            self._introduce(number)

    def _start(self, seat: Seat) -> None:
        command = [*seat.launcher, *tether.python_command("clusters.node")]
        # srun answers a signal by ending its step, so it is kept out of the terminal's group.
        seat.process = tether.start(
            command, stdin=subprocess.PIPE, start_new_session=bool(seat.launcher)
        )
        seat.started = time.monotonic()

    def _introduce(self, number: int) -> None:
        seat = self.seats[number]
        place = {"host": "127.0.0.1"} if self._is_local else {"interface": self._interface}
        options = {
            "scheduler_ip": self.address,
            "name": f"{number}.{seat.deaths}",
            "nthreads": seat.threads,
            "protocol": "tls",
            "memory_limit": 0,
            "dashboard_address": NO_DASHBOARD,
            "death_timeout": 60,
        }
        assert seat.process and seat.process.stdin
        with suppress(OSError), seat.process.stdin as pipe:
            pipe.write(
                json.dumps([DASK_SETTINGS | self._settings, options | place]).encode() + b"\n"
            )

    def workers(self) -> dict[str, int]:
        for number, seat in enumerate(self.seats):
            # A seat that keeps dying, as on a dead node, is tried less and less often.
            rested = time.monotonic() - seat.started > min(
                RESTART_SECONDS * (1 + seat.deaths / 4), 30
            )
            if seat.process and seat.process.poll() is not None and rested:
                seat.deaths += 1
                self._start(seat)
                self._introduce(number)
        return super().workers()

    def evict(self, worker: str) -> None:
        state = self._scheduler.scheduler.workers.get(worker)
        if state and (process := self.seats[int(state.name.split(".")[0])].process):
            tether.end(process)

    def _end_workers(self) -> None:
        for seat in self.seats:
            if seat.process:
                tether.end(seat.process)
                with suppress(OSError):
                    seat.process.stdin.close()  # type: ignore


def allocation_seats() -> list[Seat]:
    """A seat on each node of the Slurm job that this process is in, if it has several."""
    if int(os.environ.get("SLURM_JOB_NUM_NODES", 1)) < 2:
        return []
    command = ["scontrol", "show", "hostnames", os.environ["SLURM_JOB_NODELIST"]]
    nodes = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ["SLURM_JOB_CPUS_PER_NODE"])
    cores = [int(count) for count, repeats in groups for _ in range(int(repeats or 1))]
    step = ["srun", "--nodes=1", "--ntasks=1", "--overlap", "--export=ALL", "--mpi=none", "--quiet"]
    return [
        Seat(count, [*step, f"--nodelist={node}", f"--cpus-per-task={count}"])
        for node, count in zip(nodes, cores, strict=True)
    ]
