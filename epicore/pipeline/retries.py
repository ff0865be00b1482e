"""Which errors of reading and writing may pass by themselves, so that trying again makes sense."""

import errno
import os
import sys
import time
from collections.abc import Callable
from typing import TypeVar

import duckdb

Value = TypeVar("Value")

RETRY_SECONDS = (1.0, 5.0, 20.0)
_PASSING = (
    errno.EAGAIN,
    errno.EBUSY,
    errno.ECONNABORTED,
    errno.ECONNRESET,
    errno.EHOSTDOWN,
    errno.EHOSTUNREACH,
    errno.EIO,
    errno.ENETDOWN,
    errno.ENETUNREACH,
    errno.ESTALE,
    errno.ETIMEDOUT,
)


def may_pass(error: BaseException | None) -> bool:
    """Whether a busy file or a faltering drive lies behind the error. A full disk does not pass."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in _PASSING:
            return True
        if isinstance(error, PermissionError) and sys.platform == "win32":
            return True  # Windows reports a file that another program has open in this way
        if isinstance(error, duckdb.IOException | duckdb.FatalException):
            return any(os.strerror(code) in str(error) for code in _PASSING)
        error = error.__cause__ or error.__context__
    return False


def with_retries(function: Callable[[], Value]) -> Value:
    """Call the function, and call it again after each pause while its error may pass."""
    for pause in RETRY_SECONDS:
        try:
            return function()
        except Exception as error:
            if not may_pass(error):
                raise
        time.sleep(pause)
    return function()
