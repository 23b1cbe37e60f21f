"""What the engine asks of a chooser, and the chooser of a fixed grid."""

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from ...kernels import Array
from ..blocks.grid import Region, Shape, whole


class Stored(Protocol):
    def __call__(self, name: str, region: Region) -> Array:
        """`status` or an output within a region. An output is NaN where a point is not ok."""
        ...


class Chooser(Protocol):
    """Picks points in rounds, as a pure function of the spec and of what is stored.

    A resumed run asks for every round again. Those that are stored cost nothing and lead to the
    same choices, so a chooser saves no state. For that it must look only at points of its earlier
    rounds, since later ones may be stored too.
    """

    wants_every_point: bool  # then the engine may compute points early, to time them

    def curves(self) -> Iterable[Region]:
        """Regions that do not overlap, and whose rounds do not depend on each other."""
        ...

    def rounds(self, curve: Region, stored: Stored) -> Iterator[Array]:
        """Masks that broadcast over `curve`. Each is stored whole before the next is asked for."""
        ...


class FixedGrid:
    """Every point, in one round."""

    wants_every_point = True

    def __init__(self, shape: Shape) -> None:
        self.shape = shape

    def curves(self) -> Iterable[Region]:
        return [whole(self.shape)]

    def rounds(self, curve: Region, stored: Stored) -> Iterator[Array]:
        yield np.asarray(True)
