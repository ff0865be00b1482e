"""What a user asks of `plot`, and the checks of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

import epicore
from epicore.errors import InputError
from epicore.network.clock import Clock
from epicore.report.text import TimeUnit


@dataclass(frozen=True)
class Request:
    kind: str
    unit: TimeUnit
    clock: Clock
    """It has dates only if a time axis is to show them."""
    thresholds: Any = None
    trajectories: Any = None
    node: Any = None
    degree: Any = None
    coordinates: Any = None
    regions: Any = None


def public_class(value: object) -> str:
    """The name of the class in `epicore` of which the value is an instance, or else "".

    Only the names of the value's own classes are looked up, so that Numba is not loaded for others.
    """
    for kind in type(value).__mro__:
        if getattr(epicore, kind.__name__, None) is kind:
            return str(kind.__name__)
    return ""


def as_list(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str | np.ndarray)
    return list(given) if several else [given]


def one_for_each_model(given: Any, name: str, expected: str) -> list[Any]:
    """One result or several as a list. All must be of the class `name`, and differ in model."""
    items = as_list(given)
    if not items or any(public_class(item) != name for item in items):
        raise InputError(f"{expected}; this {type(given).__name__} is not that.")
    if len({item.model for item in items}) < len(items):
        raise InputError(f"Give at most one {name} for each model, since a model has one style.")
    return items


def checked_unit(unit: Any) -> TimeUnit:
    match unit:
        case (str(name), Real() as step) if 0 < float(step) < math.inf:
            return name, float(step)
    raise InputError("time_unit is a name and the length of a step in it, as in ('days', 7).")
