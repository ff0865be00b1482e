"""How kernels are compiled: on first use, without the GIL, and cached between processes."""

# Numba is not annotated.
# mypy: allow-untyped-calls

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from epicore.models.kernels.caching import cached
from epicore.models.kernels.intrinsics import borrowed

Function = TypeVar("Function", bound=Callable[..., Any])

_ALWAYS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_VECTORISED: dict[str, Any] = {**_ALWAYS, "fastmath": {"reassoc", "contract"}}
_INLINE: dict[str, Any] = {**_VECTORISED, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile with strict floating-point semantics."""
    return _compile(function, _ALWAYS)


def vectorised(function: Function) -> Function:
    """Compile, allowing sums to be reordered so that they can use vector registers."""
    return _compile(function, _VECTORISED)


def unmanaged(function: Function) -> Function:
    """As `vectorised`, without counting references to its arrays, which would double its time."""

    def entry(*arguments: Any) -> Any:
        return compiled(*borrowed(arguments))

    compiled = _compile(function, _INLINE, entry)
    return compiled


def inlined(function: Function) -> Function:
    """Compile into each caller, which saves passing and counting references to arrays."""
    return cast(Function, numba.njit(**_ALWAYS, inline="always")(function))


def part(function: Function) -> Function:
    """A part of an `unmanaged` kernel, which is not for Python to call.

    LLVM puts it into its callers, which takes half as long as Numba does for `inlined`.
    """
    return register_jitable(**_INLINE)(function)


def _compile(function: Function, options: Any, entry: Callable[..., Any] | None = None) -> Function:
    """Python's calls go through the cache. Another kernel gets the function compiled into it."""
    call = cached(function, entry or function, options)
    overload(call, jit_options=options, strict=False)(lambda *arguments, **named: function)
    return cast(Function, call)
