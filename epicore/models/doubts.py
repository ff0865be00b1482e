"""The doubts that go with an answer, and the warning that μ was meant for a longer step."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from functools import wraps

import numpy as np

from epicore.errors import DoubtWarning
from epicore.models.parameters import as_number
from epicore.network.calls import Arguments, Result, checked_call
from epicore.network.reading import Doubt
from epicore.network.temporal import TemporalNetwork

_WITHIN_A_CALL = ContextVar("within_a_call", default=False)


def doubts_of(network: TemporalNetwork, mu: object) -> tuple[Doubt, ...]:
    """Those of the reading, and that of the step."""
    step = step_doubt(network, mu)
    return (*(network.reading.doubts if network.reading else ()), *([step] if step else []))


def step_doubt(network: TemporalNetwork, mu: object) -> Doubt | None:
    """The doubt about a μ per step. Of several values, the longest infectious time decides."""
    if network.reading is None or network.reading.grid is None:
        return None
    values = [mu]
    if isinstance(mu, Mapping | np.ndarray):
        values = list(mu.values() if isinstance(mu, Mapping) else mu.flat)
    numbers = [number for number in map(as_number, values) if number is not None]
    if not numbers or len(numbers) < len(values):  # a duration fits any step
        return None
    return network.reading.step_doubt(network.clock, min(numbers))


def takes_mu(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`checked_call`, with a `DoubtWarning` for the caller if the step is in doubt.

    Calls within the call stay silent: they get a μ per step even if the user gave a duration.
    """
    names, checked = list(inspect.signature(function).parameters), checked_call(function)

    @wraps(function)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if _WITHIN_A_CALL.get():
            return checked(*arguments, **options)
        token = _WITHIN_A_CALL.set(True)
        try:
            result = checked(*arguments, **options)
        finally:
            _WITHIN_A_CALL.reset(token)
        given = dict(zip(names, arguments, strict=False)) | options
        network, measures = given["network"], given.get("measures", ())
        assert isinstance(network, TemporalNetwork)
        measures = measures if isinstance(measures, Sequence) else [measures]
        for mu in (given["mu"], *(getattr(measure, "mu", None) for measure in measures)):
            if doubt := step_doubt(network, mu):
                warnings.warn(doubt.message, DoubtWarning, stacklevel=2)
                break
        return result

    return call
