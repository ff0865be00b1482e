"""How kernels are compiled: without the GIL, and cached between processes."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict floating-point semantics."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile into each caller, which saves passing and counting references to arrays."""
    return _compile(function, inline="always")


def vectorised(function: Function) -> Function:
    """Compile with leave to reorder sums, so that reductions use vector registers."""
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return cast(Function, njit(**options)(function))
