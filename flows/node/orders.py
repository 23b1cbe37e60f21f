"""A block to compute, and what came of it."""

import pickle
from dataclasses import dataclass, field
from typing import Any

from ...kernels import Array, units
from ...sweeps.archive.arrays import StoredArray
from ...sweeps.archive.staging import Staged
from ...sweeps.blocks.grid import Region, Shape, size_of
from ...sweeps.blocks.sizing import QUANTUM_SECONDS
from ...sweeps.spec.space import Space


@dataclass(eq=False)
class Order:
    region: Region
    todo: Array  # which of its points; a single value stands for all
    box: Shape  # the points of the chunks to write
    known: dict[str, StoredArray] = field(default_factory=dict)
    seconds: float = QUANTUM_SECONDS  # after which no further point starts
    is_pilot: bool = False
    one_by_one: bool = False

    @property
    def size(self) -> int:
        return int(self.todo.sum()) if self.todo.ndim else size_of(self.region)


@dataclass
class Report:
    staged: Staged
    seconds: float  # of computing, without compilation
    store_seconds: float
    is_cold: bool  # the runner's first, with imports and caches still to warm
    checkpointed: list[str]  # points whose checkpoints can go once this is committed
    checkpoint_seconds: float = 0.0


def pack_space(space: Space) -> bytes:
    return pickle.dumps((units.known_units, space))


def unpack_space(packed: bytes) -> Any:
    known, space = pickle.loads(packed)
    units.known_units.update(known)
    return space
