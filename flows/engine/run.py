"""One run of a sweep, in stages: plan, compute, aggregate. Each can be called again harmlessly."""

import os
import platform
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...kernels import InputError, SlabStepper, Stepper
from ...sweeps.archive import checkpoints
from ...sweeps.archive.durable import is_disk_full
from ...sweeps.archive.journal import Journal
from ...sweeps.archive.lock import Lock
from ...sweeps.archive.manifest import exists
from ...sweeps.archive.opening import Permissions, open_store, reopen, withdraw
from ...sweeps.archive.sealing import seal
from ...sweeps.archive.store import Store
from ...sweeps.blocks.sizing import point_memory
from ...sweeps.spec.sweep import Sweep, space_of
from .. import wording
from ..cli.progress import Progress, say
from ..clusters.choosing import Site
from ..exits import Exit
from ..node.messages import Job
from ..node.orders import pack_space
from .agenda import Agenda
from .dispatch import Dispatcher
from .stopping import Stop, Stopped

HEARTBEAT_SECONDS = 2.0
DRAIN_SECONDS = 5.0
STEPPER_DRAIN_SECONDS = 120.0


@dataclass(frozen=True)
class Outcome:
    """How a run ended."""

    path: Path
    reason: str  # as in `radiosweep status`
    detail: str
    points: dict[str, int]
    computed: int  # by this run
    seconds: float

    @property
    def complete(self) -> bool:
        return self.reason == "finished"

    @property
    def exit_status(self) -> int:
        if self.reason in ("finished", "failing"):
            return Exit.FAILED_POINTS if self.points["failed"] else Exit.COMPLETE
        return Exit.ERROR if self.reason == "error" else Exit.STOPPED


class Run(ExitStack):
    """Owns the archive and the cluster from `plan` until it is closed."""

    def __init__(self, sweep: Sweep, path: Path, site: Site, stop: Stop) -> None:
        super().__init__()
        self.sweep, self.space, self.site, self.stop = sweep, space_of(sweep), site, stop
        self.shown_path, self.path = path, path.absolute()
        self.began = time.time()
        self.progress: Progress | None = None
        self.error: Exception | None = None  # a stage's own, as opposed to one of Prefect's
        self._store: Store | None = None
        self._dispatcher: Dispatcher | None = None
        self._record: dict[str, Any] | None = None  # this run's entry in the journal
        self._cluster_life = ExitStack()
        self._computed, self._beaten, self._shown = 0, 0.0, 0.0
        self._draining_since: float | None = None
        self._inherited: dict[str, float] = {}  # of each point resumed from a checkpoint
        self._outcome: Outcome | None = None

    @property
    def has_work(self) -> bool:
        return self._record is not None

    def plan(self) -> dict[str, Any]:
        """Check what can be checked, open the archive, and start the workers."""
        if self._store is None and not self.stop.reason:
            with self._stopping_on_trouble():
                self._open()
        return {"points": self.space.size, "workers": self._record and self._record["workers"]}

    def compute(self, until: Callable[[], bool] = lambda: False) -> int:
        """Compute points until none is pending, the run is stopped, or `until` says so."""
        while self._dispatcher and not until():
            with self._stopping_on_trouble():
                self._dispatcher.step()
            with self._stopping_on_trouble():
                self._report(self._dispatcher)
            if self._is_drained(self._dispatcher):
                self._end_computing(self._dispatcher)
        return self._computed

    def aggregate(self) -> Outcome:
        """Pack and aggregate if no point is pending, and record how the run ended."""
        if self._outcome is None:
            store, pending = self._store, self.space.size
            points = {"total": pending, "ok": 0, "failed": 0, "skipped": 0, "pending": pending}
            if store:
                points = store.manifest.count_points()
                if self.has_work and not points["pending"]:
                    with self._stopping_on_trouble():
                        store.pause = self._pause_sealing
                        seal(store, self.space)
            finished = store and store.manifest.layout.sealed
            reason = "finished" if finished else self.stop.reason or "error"
            detail, seconds = "" if finished else self.stop.detail, time.time() - self.began
            self._outcome = Outcome(
                self.shown_path, reason, detail, points, self._computed, seconds
            )
            self._close_record(reason, detail)
        return self._outcome

    def __exit__(self, *raised: Any) -> bool:
        self._cluster_life.close()
        if self._outcome is None:
            interrupted = isinstance(raised[1], KeyboardInterrupt)
            self._close_record("signal" if interrupted else "error", str(raised[1] or ""))
            if isinstance(raised[1], InputError) and self._store and self._is_new:
                withdraw(self._store)
        return bool(super().__exit__(*raised))

    def _open(self) -> None:
        options, space = self.site.options, self.space
        if options.ranks > 1 and not issubclass(space.kernel, SlabStepper):
            raise InputError(f"{space.kernel.name} cannot span ranks; use --workers", "--ranks")
        packed, launcher = pack_space(space), self.site.launcher()
        self._memory = point_memory(space) // self.site.nodes_per_point
        self._lock = lock = self.enter_context(Lock(self.path))
        cluster = self.site.cluster(self._memory, lock.staging)
        self._is_new, self._workers = not exists(self.path), cluster.size
        if self._is_new and not options.reuse:
            self._check_room(space.size * 8 * len(space.outputs or [0]), 0)
        permissions = Permissions(options.retry_failed, options.accept_kernel_change, options.reuse)
        self._store = store = open_store(lock, self.sweep, permissions, cluster.size)
        pending = store.manifest.count_points()["pending"]
        if not pending and store.manifest.layout.sealed:
            return
        self._open_record(cluster.size)
        lock.hold_reserve()
        store.pause = self._pause
        if not pending:
            return
        reopen(store, space, cluster.size)
        agenda = Agenda(store, space, self._journal, self.stop, cluster.size, self._check_room)
        if cluster is not self.site.joined:
            self._cluster_life.enter_context(cluster).open()
        elastic_life = self.site.profile.walltime / 2 if self.site.mode == "elastic" else None
        job = Job(
            packed, self.path, lock.staging, options.point_time_limit, options.checkpoint_every,
            elastic_life or options.walltime, options.ranks, launcher,
        )  # fmt: skip
        self._dispatcher = Dispatcher(cluster, agenda, self.stop, job, self._memory)
        left = f"{pending:,} of " * (pending < space.size) + wording.counted(space.size, "point")
        say(f"{space.kernel.name}: {left} on {wording.counted(cluster.size, 'worker')}")
        if options.dashboard:
            say(f"Dask's dashboard is at {cluster.client.dashboard_link}")
        self.progress = Progress(space.size)
        self._cluster_life.callback(self.progress.close)

    def _check_room(self, size: int, files: int) -> None:
        if issubclass(self.space.kernel, Stepper):
            states = min(self._workers, self.space.size) * self._memory * self.site.nodes_per_point
            size += (checkpoints.KEPT + 1) * states
        disk = os.statvfs(self.path)
        free, problem = disk.f_bavail * disk.f_frsize, None
        if size > free:
            problem = f"needs {wording.size(size)} more, but its disk has {wording.size(free)} free"
        elif disk.f_files and files > disk.f_favail:
            problem = f"needs {files:,} more files, but its disk can take {disk.f_favail:,}"
        if problem and self._is_new:
            remedy = "make room, choose fewer outputs or points, or write elsewhere"
            raise InputError(f"{problem}; {remedy}", file=str(self.shown_path))
        if problem:
            self.stop.request("disk_full", f"the archive {problem}")
            raise Stopped

    @contextmanager
    def _stopping_on_trouble(self) -> Iterator[None]:
        try:
            yield
        except Stopped:
            pass
        except Exception as error:
            if not is_disk_full(error):
                self.error = error
                raise
            self.stop.request("disk_full", str(getattr(error, "strerror", "")))

    def _pause(self) -> None:
        """Called between the steps of a long copy."""
        self._beat()
        if self._dispatcher is None:  # with workers running, a copy is part of storing results
            self.stop.raise_if_stopped()

    def _pause_sealing(self) -> None:
        self._beat()
        if self.stop.out_of_time or self.stop.signal:
            raise Stopped

    def _is_drained(self, dispatcher: Dispatcher) -> bool:
        if not dispatcher.agenda.points["pending"]:
            return True
        if not self.stop.reason:
            return False
        if self._draining_since is None:
            self._draining_since, self._beaten = time.monotonic(), 0.0
            again = "; Ctrl-C again leaves at once" * (self.stop.detail == "SIGINT")
            say(
                f"Stopping ({self.stop.detail or self.stop.reason}): saving work in progress{again}"
            )
        saving = issubclass(self.space.kernel, Stepper) and self.stop.reason in (
            "signal",
            "walltime",
        )
        patience = (
            STEPPER_DRAIN_SECONDS + 3 * self.stop.checkpoint_seconds if saving else DRAIN_SECONDS
        )
        overdue = time.monotonic() - self._draining_since > patience
        return not dispatcher.is_busy or overdue or self.stop.out_of_time

    def _end_computing(self, dispatcher: Dispatcher) -> None:
        if self.stop.reason == "disk_full":
            self._lock.free_reserve()
        with self._stopping_on_trouble():
            dispatcher.agenda.commit(force=True)
        self._shown = 0.0
        with self._stopping_on_trouble():
            self._report(dispatcher)
        self._note_state(dispatcher)
        self._computed, self._dispatcher = dispatcher.agenda.computed, None
        dispatcher.dismiss()
        self._cluster_life.close()

    def _report(self, dispatcher: Dispatcher) -> None:
        if time.monotonic() - self._shown < 0.2 or self.progress is None:
            return
        self._shown = time.monotonic()
        points, running = dispatcher.agenda.points, dispatcher.running_points()
        note = "" if dispatcher.working else f"waiting for {dispatcher.cluster.waiting_for}"
        if any(slot.pulse and slot.pulse.compiling for slot in dispatcher.working):
            note = "compiling"
        elif running:
            note = "running points at " + ", ".join(f"{x['fraction']:.0%}" for x in running[:4])
        done = points["total"] - points["pending"] + sum(x["fraction"] for x in running)
        self._inherited |= {str(x["point"]): x["resumed"] for x in running if x["resumed"]}
        self.progress.update(done, sum(self._inherited.values()), points["failed"], note)
        self._beat(lambda: self._note_state(dispatcher))

    def _note_state(self, dispatcher: Dispatcher) -> None:
        assert self._record is not None and self.progress
        speeds: dict[str, list[float]] = {}
        for slot in dispatcher.working:
            speeds.setdefault(slot.host, []).append(slot.rate)
        self._record |= {
            "computed": dispatcher.agenda.computed,
            "compute_seconds": dispatcher.busy_seconds,
            "checkpoint_seconds": dispatcher.checkpoint_seconds,
            "points_per_second": self.progress.rate,
            "seconds_left": self.progress.seconds_left,
            "node_speeds": {host: rates for host, rates in speeds.items() if host},
            "running": dispatcher.running_points()[:20],
            "waiting_for": None if dispatcher.working else dispatcher.cluster.waiting_for,
            "scheduler": dispatcher.cluster.address,
        }

    def _open_record(self, workers: int) -> None:
        self._journal = Journal.load(self.path)
        if self._journal.runs and self._journal.last_run["reason"] is None:
            self._journal.last_run["reason"] = "crashed"
        libraries = "radiosweep", "numpy", "scipy", "numba", "distributed"
        self._record = {
            "started": self.began,
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "job": os.environ.get("SLURM_JOB_ID"),
            "workers": workers,
            "point_memory": self._memory,
            "versions": {"python": platform.python_version(), **{x: version(x) for x in libraries}},
            "reason": None,
        }
        self._journal.runs.append(self._record)
        self._beat()

    def _beat(self, refresh: Callable[[], None] = lambda: None) -> None:
        if self._record is not None and time.monotonic() - self._beaten > HEARTBEAT_SECONDS:
            refresh()
            self._beaten, self._record["heartbeat"] = time.monotonic(), time.time()
            self._journal.save(self.path, self._lock.staging)

    def _close_record(self, reason: str, detail: str) -> None:
        if self._record is not None and self._record["reason"] is None:
            self._record |= {
                "reason": reason,
                "detail": detail,
                "running": [],
                "heartbeat": time.time(),
            }
            with suppress(OSError):
                self._lock.free_reserve()
                self._journal.save(self.path, self._lock.staging)
