"""Independent searches on several cores. Their kernels release the GIL."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from epicore.models.parameters import whole_number
from epicore.processes import usable_cores

Item = TypeVar("Item")
Value = TypeVar("Value")

_MOST_BY_DEFAULT = 4  # each search holds a copy of the contacts


def thread_count(threads: int | None) -> int:
    """The argument `threads` of a public call, checked."""
    if threads is None:
        return min(usable_cores(), _MOST_BY_DEFAULT)
    return whole_number("threads", threads, 1)


def on_threads(
    function: Callable[[Item], Value], items: Iterable[Item], threads: int
) -> list[Value]:
    """The function's value for each item, in their order."""
    if threads == 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        calls = [pool.submit(function, item) for item in items]
        return [call.result() for call in calls]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C need not wait for a search
