"""NumPy formulas that give the same bits for a point alone and in a batch."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import Array

# NumPy reuses temporaries of 256 KiB and more, and may then swap the factors of a complex product.
_CHUNK = 4096


def pointwise(formula: Callable[..., tuple[Array, ...]]) -> Callable[..., tuple[Array, ...]]:
    """Broadcast the positional arguments, and hand them to `formula` as short 1-D arrays.

    Powers and complex products of scalars round differently from those of arrays; this way there
    are no scalars, and the work stays in cache. Keyword arguments are passed on as they are.
    """

    @functools.wraps(formula)
    def apply(*values: Any, **fixed: Any) -> tuple[Array, ...]:
        arrays = np.broadcast_arrays(*values)
        columns = [array.flatten() for array in arrays]
        chunks = [
            formula(*(column[start : start + _CHUNK] for column in columns), **fixed)
            for start in range(0, arrays[0].size, _CHUNK)
        ]
        return tuple(
            np.concatenate(parts).reshape(arrays[0].shape) for parts in zip(*chunks, strict=True)
        )

    return apply
