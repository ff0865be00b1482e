"""Two processor instructions that Numba does not expose."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


def _prefetch(_typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        position = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(position, builder.extract_value(view.strides, 0))
        address = builder.gep(builder.bitcast(view.data, cgutils.voidptr_t), [offset])
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, all levels, data
        return context.get_dummy_value()

    return types.void(array, row), generate


def _lowest_bit(_typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), generate


prefetch = cast(Callable[[Any, Any], None], cast(Any, intrinsic)(_prefetch))
"""Start loading `array[row]` into the cache. A row beyond the end does no harm."""
lowest_bit = cast(Callable[[np.uint64], np.uint64], cast(Any, intrinsic)(_lowest_bit))
"""The position of the lowest set bit of a word that is not 0."""
