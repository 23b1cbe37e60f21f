"""Explicit vectors of eight numbers for compiled loops, where the compiler will not find them.

A stencil on one array at run-time offsets looks to it as if stores might feed loads. `load`,
`store` and `+ - * /` here work on flat, contiguous arrays, and check no bounds.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, overload, register_model

from .. import Array

LANES = 8


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(
            manager, kind, ir.VectorType(manager[kind.element].get_value_type(), LANES)
        )


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, context.get_value_type(_Vector(kind.dtype)).as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _Vector(array.dtype)(array, types.int64), emit


def _store(_: Any, array: Any, index: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.int64, _Vector(array.dtype)), emit


def _define(operation: Any, instruction: str) -> None:
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return left(left, right), emit

    compiled: Any = intrinsic(apply)
    overload(operation)(
        lambda a, b: (lambda a, b: compiled(a, b)) if isinstance(a, _Vector) and a == b else None
    )


def aligned_zeros(shape: Any, dtype: Any) -> Array:
    """An array that starts on a cache line, so that whole vectors do not straddle two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def aligned(values: Any, dtype: Any) -> Array:
    copy = aligned_zeros(np.shape(values), dtype)
    copy[...] = values
    return copy


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
