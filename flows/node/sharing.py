"""Tells whether importing a kernel made something that forked processes must not share."""

import gc
import pickle
import random
import secrets  # noqa: F401 (its generator must not pass for the kernel's)
import sys
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import psutil

from . import tether


@dataclass(frozen=True)
class PrivateState:
    """What every process needs its own of. A fork would lose it, share it, or repeat it."""

    threads: int
    children: set[int]
    open_files: int
    generators: int  # of random numbers
    global_generators: bytes
    has_numba_threads: bool

    @classmethod
    def now(cls) -> "PrivateState":
        process, kinds = psutil.Process(), (np.random.BitGenerator, random.Random)
        states = pickle.dumps((np.random.get_state(), random.getstate()))
        return cls(
            threads=process.num_threads(),
            children=tether.children(),
            open_files=process.num_fds(),
            generators=sum(issubclass(type(x), kinds) for x in gc.get_objects()),
            global_generators=states,
            has_numba_threads=has_numba_threads(),
        )


def has_numba_threads() -> bool:
    """Whether numba has started its threading layer, which may not survive a fork."""
    if numba := sys.modules.get("numba"):
        with suppress(ValueError):
            return bool(numba.threading_layer())
    return False
