"""The exceptions that epicore raises on purpose."""


class EpicoreError(Exception):
    """Base class. The message is written for the user."""


class InputError(EpicoreError, ValueError):
    """A file, setting or argument cannot be used. The message names the cause and the remedy."""


class SolverError(EpicoreError, RuntimeError):
    """A computation did not converge. This never means that there is no threshold."""


class DoubtWarning(UserWarning):
    """The data may mean something else than was read, which could change the answer."""
