"""The exceptions that epicore raises on purpose."""

import errno


class EpicoreError(Exception):
    """Base class. The message is written for the user."""


class InputError(EpicoreError, ValueError):
    """A file, setting or argument cannot be used. The message names the cause and the remedy.

    Where they are known, code finds the facts in the attributes, and need not read the message.

    Attributes
    ----------
    line : int or None
        The line of the file at fault.
    setting : str or None
        The key that would settle it.
    holding : label or None
        The holding whose results are at fault.
    """

    def __init__(
        self,
        *args: object,
        line: int | None = None,
        setting: str | None = None,
        holding: object = None,
    ) -> None:
        super().__init__(*args)
        self.line, self.setting, self.holding = line, setting, holding


class RegisterError(InputError):
    """A database that a study reads could not be reached or queried, or gave no rows."""


class LostRowsError(InputError):
    """A database that a study reads has lost half of its rows or more."""


class SolverError(EpicoreError, RuntimeError):
    """A computation did not converge. This never means that there is no threshold."""


class DoubtWarning(UserWarning):
    """The data may mean something else than was read, which could change the answer."""


def error_kind(error: BaseException) -> str:
    """The error's class, and the system's code if it has one. A message may name a holding."""
    cause = error if isinstance(error, OSError) else error.__cause__ or error.__context__
    code = errno.errorcode.get(cause.errno or 0) if isinstance(cause, OSError) else None
    return type(error).__name__ + (f" ({code})" if code else "")
