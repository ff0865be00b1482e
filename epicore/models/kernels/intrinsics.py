"""Two processor instructions that Numba does not expose."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _prefetch(_typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = cast(Any, cgutils).create_struct_proxy(array)(context, builder, value=arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(view.strides, 0))
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.gep(builder.bitcast(view.data, pointer), [offset])
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, all levels, data

    return types.void(array, types.intp), generate


def _lowest_bit(_typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), generate


prefetch = cast(Callable[[Any, Any], None], cast(Any, intrinsic)(_prefetch))
"""Start loading `array[row]` into the cache. A row beyond the end does no harm."""
lowest_bit = cast(Callable[[np.uint64], np.uint64], cast(Any, intrinsic)(_lowest_bit))
"""The position of the lowest set bit of a word that is not 0."""
