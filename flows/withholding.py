"""Keeping error messages from Prefect's server, because they may quote a cell or an identifier."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from polars.exceptions import PanicException

from epicore.errors import EpicoreError, error_kind

FAILURES = (Exception, PanicException)


class WithheldError(EpicoreError):
    """Stands in for an error wherever Prefect would record it, and tells only its kind."""

    original: BaseException | None = None


def stand_in(error: BaseException) -> WithheldError:
    """An error that names the class of this one, and the system's error code if it has one."""
    kind = error_kind(error)
    return WithheldError(f"{kind}. For its message, see the terminal or `epicore status`.")


def withholding(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a task's function raise a stand-in that carries the original error."""

    @wraps(function)
    def guarded(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except FAILURES as error:
            withheld = stand_in(error)
            withheld.original = error
        raise withheld  # Within the except clause, the original would join the traceback.

    return guarded


@contextmanager
def original_errors() -> Iterator[None]:
    """Raise the original error in place of a stand-in that leaves the block."""
    try:
        yield
    except WithheldError as withheld:
        original = withheld.original or withheld
    else:
        return
    raise original
