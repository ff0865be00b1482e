"""Checks of the arrays and switches from which a user builds a network."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epicore.errors import InputError
from epicore.network.arrays import Bools, Floats, Ints
from epicore.network.clock import Clock
from epicore.network.durations import seconds_in

MAX_PERIOD = 2**31 - 1


def check_switch(name: str, value: object) -> None:
    """Refuse anything but True and False. Text such as "no" would otherwise count as true."""
    if not (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def _as_array(values: Any, name: str) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a flat sequence, but holds sequences.") from None


def checked_mask(name: str, values: Bools, size: int) -> Bools:
    mask: Bools = _as_array(values, name)
    if mask.shape != (size,) or (size and mask.dtype != bool):
        raise InputError(
            f"{name} must hold True or False for each of the {size:,} {name}, not {mask.dtype} of "
            f"shape {mask.shape}. To choose nodes by label, pass np.isin(network.nodes, labels)."
        )
    return mask.astype(bool, copy=False)


def _as_numbers(values: ArrayLike, name: str) -> Floats:
    array = _as_array(values, name)
    if array.ndim == 1 and array.dtype.kind in "iufO":
        try:
            return array.astype(np.float64)
        except (TypeError, ValueError):
            pass
    raise InputError(
        f"{name} must be a flat sequence of numbers, not {array.dtype} of shape {array.shape}."
    )


def checked_steps(time: ArrayLike) -> Ints:
    steps = _as_numbers(time, "time")
    bad = ~((steps >= 0) & (steps < MAX_PERIOD) & (steps == np.floor(steps)))
    if bad.any():
        raise InputError(
            f"time must hold whole steps from 0 to {MAX_PERIOD - 1:,}, but has {steps[bad][0]:g}. "
            "Subtract the start and divide by the length of a step."
        )
    return steps.astype(np.int32)


def checked_weights(weight: ArrayLike) -> Floats:
    weights = _as_numbers(weight, "weight")
    bad = ~((weights > 0) & np.isfinite(weights))
    if bad.any():
        raise InputError(
            f"weight must be positive and finite, but has {weights[bad][0]:g}. Drop those records."
        )
    return weights


def checked_period(period: Any, steps: Ints, clock: Clock) -> int:
    least = int(steps.max(initial=0)) + 1
    if period is None:
        return least
    if seconds_in(period) is not None:
        period = clock.steps_in(period, "period")
    is_number = isinstance(period, int | float | np.integer | np.floating) and period is not True
    if not (is_number and least <= period <= MAX_PERIOD and period == int(period)):
        raise InputError(
            f"period must be a whole number from {least:,}, to cover the last step, "
            f"to {MAX_PERIOD:,}, not {period}."
        )
    return int(period)
