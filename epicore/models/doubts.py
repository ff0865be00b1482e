"""The doubts that go with an answer, and the warning that μ was meant for a longer step."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from functools import wraps

import numpy as np

from epicore.errors import DoubtWarning
from epicore.models.disease import Disease
from epicore.models.parameters import as_number
from epicore.network.calls import Arguments, Result, checked_call
from epicore.network.reading import Doubt
from epicore.network.temporal import TemporalNetwork

_WITHIN_A_CALL = ContextVar("within_a_call", default=False)


def doubts_of(network: TemporalNetwork, mu: object) -> tuple[Doubt, ...]:
    """The doubts that arose in reading the network, followed by any doubt about the step."""
    step = step_doubt(network, mu)
    return (*(network.reading.doubts if network.reading else ()), *([step] if step else []))


def step_doubt(network: TemporalNetwork, mu: object) -> Doubt | None:
    """The doubt that a μ per step was meant for a longer step. The smallest μ decides."""
    if network.reading is None or network.reading.grid is None:
        return None
    if isinstance(mu, Disease):  # its numbers are steps
        steps = as_number(mu.infectious)
        return network.reading.step_doubt(network.clock, 1 / steps) if steps else None
    values = [mu]
    if isinstance(mu, Mapping | np.ndarray):
        values = list(mu.values() if isinstance(mu, Mapping) else mu.flat)
    numbers = [number for number in map(as_number, values) if number is not None and number <= 1]
    if not numbers or len(numbers) < len(values):  # a duration is right for any step
        return None
    return network.reading.step_doubt(network.clock, min(numbers))


def takes_mu(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate as `checked_call` does, and give a `DoubtWarning` if the step is in doubt.

    Nested calls do not warn, because they get a μ per step even if the user gave a duration.
    """
    names, checked = list(inspect.signature(function).parameters), checked_call(function)

    @wraps(checked)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if _WITHIN_A_CALL.get():
            return checked(*arguments, **options)
        if doubt := _doubt_about(dict(zip(names, arguments, strict=False)) | options):
            warnings.warn(doubt.message, DoubtWarning, stacklevel=2)
        token = _WITHIN_A_CALL.set(True)
        try:
            return checked(*arguments, **options)
        finally:
            _WITHIN_A_CALL.reset(token)

    return call


def _doubt_about(given: Mapping[str, object]) -> Doubt | None:
    """The first doubt about the μ of a call or of its measures. Nothing is validated yet."""
    network, measures = given.get("network"), given.get("measures")
    if not isinstance(network, TemporalNetwork):
        return None
    listed = measures if isinstance(measures, Sequence) else [measures]
    values = [
        given.get("mu"),
        given.get("disease"),
        *(getattr(measure, "mu", None) for measure in listed),
    ]
    return next(filter(None, (step_doubt(network, mu) for mu in values)), None)
