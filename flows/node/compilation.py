"""Carries what numba compiled in one kernel process over to the warm process."""

import gc
import pickle
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .activity import Activity
from .sharing import has_numba_threads

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher


@dataclass(frozen=True)
class NumbaFunctions:
    """The jitted functions of the warm process. A fork has them in the same order."""

    dispatchers: "list[Dispatcher]"

    @classmethod
    def loaded(cls) -> "NumbaFunctions":
        if "numba" not in sys.modules:
            return cls([])
        from numba.core.dispatcher import Dispatcher

        found = [x for x in gc.get_objects() if issubclass(type(x), Dispatcher)]
        return cls([x for x in found if not (x.py_func.__module__ or "").startswith("numba.")])

    def prepare(self) -> None:
        """Load numba's own tables, which takes longer than loading a kernel from its cache."""
        for function in self.dispatchers[:1]:
            function.typingctx.refresh()
            function.targetctx.refresh()

    def signatures(self) -> bytes:
        """The argument types that they have been compiled for in this process."""
        if not has_numba_threads():
            with suppress(Exception):  # not all types can be pickled; each process compiles then
                return pickle.dumps([function.signatures for function in self.dispatchers])
        return b""

    def compile(self, signatures: bytes) -> None:
        """Whatever goes wrong here will go wrong again in a point, and be reported there."""
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            for function, wanted in zip(self.dispatchers, pickle.loads(signatures), strict=True):
                for signature in set(wanted) - set(function.signatures):
                    function.compile(signature)


def watch_compilation(activity: Activity, on_end: Callable[[float], None]) -> None:
    """Show in `activity` when numba is compiling, and pass on how many seconds it took."""
    if "numba" not in sys.modules:
        return
    from numba.core.event import Event, Listener, register

    class Watcher(Listener):
        def on_start(self, event: Event) -> None:
            activity.compiling += 1
            if activity.compiling == 1:
                self.began = time.monotonic()

        def on_end(self, event: Event) -> None:
            if activity.compiling == 1:
                on_end(time.monotonic() - self.began)
            activity.compiling -= 1

    register("numba:compiler_lock", Watcher())
