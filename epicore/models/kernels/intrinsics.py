"""What Numba does not offer, added through its interface for extensions."""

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


def _borrowed(_typing: Any, arguments: Any) -> Any:
    def without_owners(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            view = cast(Any, cgutils).create_struct_proxy(kind)(context, builder, value=value)
            view.meminfo = view.meminfo.type(None)
            return view._getvalue()  # Numba's guide to extensions documents this method.
        members: Any = kind if isinstance(kind, types.BaseTuple) else ()
        for i, each in enumerate(members):
            item = without_owners(context, builder, each, builder.extract_value(value, i))
            value = builder.insert_value(value, item, i)
        return value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return without_owners(context, builder, arguments, values[0])

    return arguments(arguments), generate


borrowed = cast(Callable[[Any], Any], cast(Any, intrinsic)(_borrowed))
"""A tuple whose arrays have no owner, and so no count of references. The caller must keep them."""
prefetch = cast(Callable[[Any, Any], None], cast(Any, intrinsic)(_prefetch))
"""Start loading `array[row]` into the cache. A row beyond the end does no harm."""
lowest_bit = cast(Callable[[np.uint64], np.uint64], cast(Any, intrinsic)(_lowest_bit))
"""The position of the lowest set bit of a word that is not 0."""
