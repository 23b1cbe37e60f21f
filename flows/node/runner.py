"""The process in which kernels run."""

import mmap
import os
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from types import FrameType
from typing import Any

from ...kernels import SlabStepper, Stepper
from ...kernels.contract.kernel import Kernel
from ...sweeps.archive.checkpoints import point_key
from ...sweeps.archive.durable import is_disk_full
from ...sweeps.archive.staging import stage
from ...sweeps.blocks.block import Block
from ...sweeps.blocks.compute import WHOLE_BATCH, Attendant, Interrupted, compute_block
from ...sweeps.blocks.grid import index_in
from .launching import step_on_ranks
from .messages import DRAINED, Done, Job, Pulse, Trouble
from .orders import Order, Report, unpack_space
from .stepping import CheckpointError, Stepping
from .tether import STOP_SIGNALS

GRACE_SECONDS = 2.0  # for a point that cannot be checkpointed to end by itself


class Runner(Attendant):
    def __init__(self, link: Connection, shared: mmap.mmap) -> None:
        self.link, self.pulse = link, Pulse.from_buffer(shared)
        self.position = memoryview(shared).cast("q")
        self.stopping = False
        self._sending = threading.Lock()
        self._compiled = 0.0
        self._checkpointed: list[str] = []
        self.job: Job = link.recv()

    def serve(self) -> None:
        try:
            self.space = unpack_space(self.job.sweep)
            self.space.fixed()
        except Exception as error:
            self._send(Trouble("error", f"a worker cannot load the kernel: {error}"))
            return
        self._time_compilation()
        for number in STOP_SIGNALS:
            signal.signal(number, self._on_stop)
        signal.signal(signal.SIGALRM, self._on_grace_over)
        storing: Future[None] | None = None
        with ThreadPoolExecutor(1) as background:
            while not self.stopping:
                self._send(None)
                number, packed = self.link.recv()
                self.order: Order = pickle.loads(packed)
                block, seconds = self._compute(number)
                arguments = number, self.order, block, seconds, storing is None, self._checkpointed
                if storing:
                    storing.result()
                storing = background.submit(self._store, *arguments)
                del block, arguments
                # Only a batch kernel is sure to release the GIL, and to be worth overlapping.
                if not self.space.is_batch:
                    storing.result()

    def _compute(self, number: int) -> tuple[Block, float]:
        self.pulse.order, self.one_by_one = number, self.order.one_by_one
        self._compiled, self._checkpointed, self.pulse.saving_seconds = 0.0, [], 0.0
        began = time.monotonic()
        self.deadline = began + self.order.seconds
        todo = self.order.todo & (not self.stopping)
        block = compute_block(self.space, self.order.region, todo, self)
        self.pulse.position = WHOLE_BATCH
        return block, time.monotonic() - began - self._compiled

    def _store(
        self, number: int, order: Order, block: Block, seconds: float, cold: bool, keys: list[str]
    ) -> None:
        began = time.monotonic()
        try:
            staged = stage(self.space, block, self.job.lease / str(number), order.box, order.known)
        except Exception as error:
            self._report_trouble(error)
        else:
            report = Report(
                staged, seconds, time.monotonic() - began, cold, keys, self.pulse.saving_seconds
            )
            self._send(Done(number, pickle.dumps(report)))

    def run(self, kernel: Kernel) -> Any:
        if not isinstance(kernel, Stepper):
            return kernel.compute()
        index = index_in(self.order.region, self.pulse.position)
        key = point_key(self.space, index)
        stepping = Stepping(self.job, key, self.space.label(index, 6), self.pulse)
        try:
            if self.job.ranks > 1 and isinstance(kernel, SlabStepper):
                results = step_on_ranks(stepping, index, lambda: self.stopping)
            else:
                results = stepping.run(kernel, lambda: self.stopping)
        except CheckpointError as error:
            self._report_trouble(error.__cause__ or error)
            raise Interrupted from None
        finally:
            saved = self.pulse.saved
            self.pulse.fraction = self.pulse.saved = self.pulse.resumed = 0.0
        self._checkpointed += [key] * bool(saved)
        return results

    def _report_trouble(self, error: BaseException) -> None:
        reason = "disk_full" if is_disk_full(error) else "error"
        self._send(Trouble(reason, f"a worker cannot write to the archive: {error}"))
        self.stopping = True

    def _send(self, message: Done | Trouble | None) -> None:
        with self._sending:
            self.link.send(message)

    def _on_stop(self, _number: int, _frame: FrameType | None) -> None:
        if not self.stopping and not issubclass(self.space.kernel, Stepper):
            signal.setitimer(signal.ITIMER_REAL, GRACE_SECONDS)
        self.stopping, self.deadline = True, 0.0

    def _on_grace_over(self, _number: int, _frame: FrameType | None) -> None:
        if self.pulse.position >= 0:
            raise Interrupted

    def _time_compilation(self) -> None:
        """Keep numba's work out of a point's time, if the kernel uses it."""
        if "numba" not in sys.modules:
            return
        from numba.core import event

        runner = self

        class Listener(event.Listener):
            def on_start(self, event: Any) -> None:
                runner.pulse.compiling += 1
                if runner.pulse.compiling == 1:
                    self.began = time.monotonic()

            def on_end(self, event: Any) -> None:
                runner.pulse.compiling -= 1
                if not runner.pulse.compiling:
                    runner._compiled += time.monotonic() - self.began
                    runner.deadline += (time.monotonic() - self.began) * (not runner.stopping)

        event.register("numba:compiler_lock", Listener())


def main() -> None:
    with suppress(OSError):  # when memory runs out, this is the process to lose
        Path("/proc/self/oom_score_adj").write_text("1000")
    link, shared = map(int, sys.argv[1:])
    os.set_inheritable(link, False)
    with suppress(EOFError, ConnectionError):
        Runner(Connection(link), mmap.mmap(shared, 0)).serve()
    sys.stdout.flush()
    os._exit(DRAINED)


if __name__ == "__main__":
    main()
