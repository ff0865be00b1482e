"""How fast a small outbreak grows under the contact-based model, and what would stop it."""

import math
from contextlib import suppress
from dataclasses import replace

from epicore.models.disease import Course
from epicore.models.parameters import WeightClasses, Weighting, transmission
from epicore.models.spectral.eigensolver import (
    HUGE,
    ArnoldiRadius,
    NotConverged,
    ScaledArpackRadius,
)
from epicore.models.spectral.propagator import Propagator, Rates
from epicore.models.spectral.staged_propagator import propagator_for
from epicore.models.spectral.thresholds import independent_loops, search_critical_mu
from epicore.network.components import cyclic_parts
from epicore.network.temporal import TemporalNetwork

_PRECISION = 1e-3


def doubling_time(
    network: TemporalNetwork, beta: float, course: Course, weighting: Weighting
) -> float | None:
    """The steps in which cases double, averaged over the period. None if they do not grow."""
    fastest = 0.0
    for nodes, part in cyclic_parts(network):
        if independent_loops(part) >= 2:
            classes, own = WeightClasses.of(part), course.at(nodes)
            rates = Rates(transmission(beta, classes.weight, weighting), own.mu)
            fastest = max(fastest, _log_radius(propagator_for(part, "cb", classes, own), rates))
    return network.period * math.log(2) / fastest if fastest > 0 else None


def detection_time(
    network: TemporalNetwork, beta: float, course: Course, weighting: Weighting
) -> float:
    """The longest mean infectious period, the same for all nodes, at which outbreaks die out.

    It is infinite if they always do, and 0 if even one step is too long. A period of fewer steps
    than the disease has stages is taken as fixed.
    """
    found = search_critical_mu(network, beta, course, "cb", weighting, _PRECISION / 10)
    if found.status != "uncontainable":
        return 1 / found.mu if found.mu else math.inf
    for steps in range(course.stages - 1, 0, -1):
        fixed = replace(course, mu=1 / steps, stages=steps)
        if doubling_time(network, beta, fixed, weighting) is None:
            return steps
    return 0.0


def _log_radius(propagator: Propagator, rates: Rates) -> float:
    with suppress(NotConverged):
        radius = ArnoldiRadius(propagator, generations=False)
        if (value := radius(rates, 1e-10, steering=_PRECISION)) < HUGE:
            return value
    return ScaledArpackRadius(propagator, generations=False)(rates, 1e-10, steering=_PRECISION)
