"""Keeps a runner process for a Dask worker.

The kernel runs one process away from Dask, so a point that crashes, hangs or eats all memory can
be named and ended while the worker lives on, under any launcher.
"""

import ctypes
import mmap
import queue
import signal
import socket
import subprocess
import tempfile
import threading
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import cast

import psutil

from . import tether
from .messages import DRAINED, Done, Job, Lost, Pulse, Reply, Trouble
from .resources import THREAD_VARIABLES, usable_memory

FROZEN_SECONDS = 20.0
ABANDONED_SECONDS = 900.0
# glibc would hand each block's memory back, only to fault it in again for the next.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**29)}
_supervisors: dict[Path, "Supervisor"] = {}


def attend(
    lease: Path, job: Job | None, orders: list[tuple[int, bytes]], stop: bool, wait: float
) -> Reply:
    """The one Dask task: hand over orders, and return with whatever happens within `wait`."""
    if job is not None and lease not in _supervisors:
        _supervisors[lease] = Supervisor(job)
    return _supervisors[lease].exchange(orders, stop, wait)


class Supervisor:
    def __init__(self, job: Job) -> None:
        self.job, self.memory = job, usable_memory()
        self._events: queue.SimpleQueue[Done | Lost | Trouble] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._started: list[int] = []
        self._process: subprocess.Popen[bytes] | None = None
        self._link: Connection | None = None  # set while the runner waits for an order
        self._stopping = False
        self._attended = time.monotonic()
        self._shared = tempfile.TemporaryFile()  # noqa: SIM115 (closed by the thread)
        self._shared.truncate(ctypes.sizeof(Pulse))
        self.pulse = Pulse.from_buffer(mmap.mmap(self._shared.fileno(), 0))
        self.thread = threading.Thread(target=self._serve, daemon=True)
        if job.lease.is_dir():
            self.thread.start()
        else:
            problem = f"{socket.gethostname()} cannot see {job.archive}; use a shared file system"
            self._events.put(Trouble("error", problem))

    def exchange(self, orders: list[tuple[int, bytes]], stop: bool, wait: float) -> Reply:
        with self._lock:
            self._attended, self._stopping = time.monotonic(), stop
            self._waiting += orders
            if stop:
                self._return_waiting()
                if self._process and self._started:
                    self._process.send_signal(signal.SIGUSR1)
            self._feed()
        events = []
        with suppress(queue.Empty):
            events.append(self._events.get(timeout=wait))
            while True:
                events.append(self._events.get_nowait())
        pulse = bytes(self.pulse) if self._started else None
        return Reply(socket.gethostname(), self.memory, events, pulse)

    def _feed(self) -> None:
        if self._link and self._waiting:
            number, order = self._waiting.popleft()
            self._started.append(number)
            with suppress(OSError):  # it has died; the thread is about to notice
                self._link.send((number, order))
            self._link = None

    def _return_waiting(self) -> None:
        while self._waiting:
            self._events.put(Lost(self._waiting.popleft()[0]))

    def _wanted(self) -> bool:
        return self.job.lease.is_dir() and time.monotonic() - self._attended < ABANDONED_SECONDS

    def _serve(self) -> None:
        try:
            while self._wanted():
                self._keep_runner()
                while self._wanted() and not self._waiting:
                    time.sleep(0.05)
        except OSError as error:
            self._events.put(Trouble("error", f"cannot start a worker process: {error}"))
            time.sleep(FROZEN_SECONDS)  # for the driver to collect that
        finally:
            self._shared.close()
            _supervisors.pop(self.job.lease, None)

    def _keep_runner(self) -> None:
        """Start a runner and stay with it to its end."""
        link, far_end = cast(tuple[Connection, Connection], Pipe())
        descriptors = far_end.fileno(), self._shared.fileno()
        command = [*tether.python_command("node.runner"), *map(str, descriptors)]
        self.pulse.order = self.pulse.position = -1
        self.pulse.compiling = 0
        settings = dict.fromkeys(THREAD_VARIABLES, "1") | KEEP_MEMORY
        with far_end:
            self._process = process = tether.start(command, settings, pass_fds=descriptors)
        verdict = None
        try:
            link.send(self.job)
            verdict = self._watch(link, psutil.Process(process.pid))
        except (EOFError, OSError, psutil.Error):
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
        finally:
            tether.end(process)
        with self._lock:
            link.close()
            self._link = None
            self._account(process.returncode, verdict)

    def _watch(self, link: Connection, process: psutil.Process) -> tuple[str | None, bool] | None:
        """Pass messages on. Returns a cause, and whether it is certain, if the runner must die."""
        place, limit = None, self.job.point_time_limit
        checked = point_began = last_awake = time.monotonic()
        while True:
            if link.poll(0.1):
                self._receive(link, link.recv())
            now = time.monotonic()
            if now - checked < 0.1:
                continue
            suspended, checked = now - checked > 5, now  # as by Ctrl-Z, along with the runner
            pulse = Pulse.from_buffer_copy(self.pulse)
            if (pulse.order, pulse.position) != place or pulse.compiling or suspended:
                place, point_began = (pulse.order, pulse.position), now
            if process.status() != psutil.STATUS_STOPPED or suspended:
                last_awake = now
            if process.status() == psutil.STATUS_ZOMBIE and not link.poll():
                return None  # something that it started still holds the link
            if limit and pulse.position >= 0 and now - point_began > limit:
                return f"TimeoutError: the point passed its time limit of {limit:g} s", True
            if process.memory_info().rss > 0.95 * self.memory:
                return "MemoryError: the point used up the node's memory", True
            if now - last_awake > FROZEN_SECONDS or not self._wanted():
                return None, False

    def _receive(self, link: Connection, message: Done | Trouble | None) -> None:
        with self._lock:
            if message is None:
                self._link = link
                self._feed()
                return
            if isinstance(message, Done):
                self._started.remove(message.order)
            self._events.put(message)

    def _account(self, status: int, verdict: tuple[str | None, bool] | None) -> None:
        """Tell the driver what became of the orders of a runner that has gone."""
        cause, certain = verdict or _cause_of(status)
        pulse = self.pulse
        if cause and pulse.order not in self._started and self._waiting:
            self._events.put(Lost(self._waiting.popleft()[0], cause))  # it never got that far
        for number in self._started:
            if cause and number == pulse.order:
                self._events.put(Lost(number, cause, pulse.position, certain, pulse.saved))
            else:
                self._events.put(Lost(number))
        self._started.clear()


def _cause_of(status: int) -> tuple[str | None, bool]:
    if status == DRAINED:
        return None, False
    if status >= 0:
        return f"Crash: the kernel ended its process with status {status}", True
    if -status == signal.SIGKILL:
        return "Crash: the process was killed each time (SIGKILL), most likely for memory", False
    faults = signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL
    description = f"{signal.Signals(-status).name}, {signal.strsignal(-status)}"
    return f"Crash: the kernel's process died ({description})", -status in faults
