"""Refusing a result that would not fit, before anything is allocated."""

import os

import psutil

from epicore.errors import InputError


def memory_limit() -> float:
    """Bytes that one result may take: EPICORE_MAX_GB, or else a third of the machine's memory."""
    setting = os.environ.get("EPICORE_MAX_GB")
    try:
        return float(setting) * 1e9 if setting else float(psutil.virtual_memory().total) / 3
    except ValueError:
        raise InputError(
            f"EPICORE_MAX_GB must be a number of gigabytes, not {setting!r}."
        ) from None


def require_room(size: float, what: str, way_out: str) -> None:
    """Raise `InputError` if `what` needs more than the limit. `size` is in bytes."""
    if size > memory_limit():
        raise InputError(
            f"{what} would need {size / 1e9:,.3g} GB, above the limit of "
            f"{memory_limit() / 1e9:.3g} GB (EPICORE_MAX_GB). {way_out}"
        )
