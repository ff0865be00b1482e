"""What the results say of β, when only a range is known. The prior is even on a log scale."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import Akima1DInterpolator

from epicore.models.investigation.propagation import Posterior, Propagation
from epicore.models.pace import paced
from epicore.network.arrays import Floats

_FIRST_VALUES, _FINE_POINTS = 5, 2001
# The most values, and the most probability that need not be split between two neighbours.
_USUAL, _CLOSE = (9, 0.4), (33, 0.05)
_SLIGHT = 0.01  # a weight that is not worth a posterior
_NEGLIGIBLE = 60.0  # below the largest logarithm of the evidence


@dataclass(frozen=True, eq=False)
class BetaPosterior:
    values: Floats
    weights: Floats
    interval: tuple[float, float]
    """The central 90%."""


def over_range(solver: Propagation, low: float, high: float) -> tuple[Posterior, BetaPosterior]:
    """The mean of the posteriors at several values, which lie closest where β is likely."""
    solve, closely = solver.solve, solver.small
    if low == high:
        return solve(low).posterior(), BetaPosterior(np.array([low]), np.ones(1), (low, high))
    first = paced(np.geomspace(low, high, _FIRST_VALUES).tolist(), "The first values of β")
    solved = {beta: solve(beta) for beta in first}
    fine = np.linspace(np.log(low), np.log(high), _FINE_POINTS)
    most_values, most_in_a_gap = _CLOSE if closely else _USUAL
    while True:
        values = np.array(sorted(solved))
        logs = np.array([solved[beta].log_evidence for beta in values])
        known, logs = np.log(values), np.maximum(logs - logs.max(), -_NEGLIGIBLE)
        density = np.exp(Akima1DInterpolator(known, logs, extrapolate=True)(fine))
        below = cumulative_trapezoid(density, initial=0)
        below /= below[-1]
        gaps = np.diff(np.interp(known, fine, below))
        if gaps.max() <= most_in_a_gap or len(values) == most_values:
            break
        between = float(np.sqrt(values[gaps.argmax()] * values[gaps.argmax() + 1]))
        solved[between] = solve(between)
    hats = np.array([np.interp(fine, known, row) for row in np.eye(len(known))])
    weights = np.trapezoid(hats * density) / np.trapezoid(density)
    lower, upper = np.exp(np.interp([0.05, 0.95], below, fine)).tolist()
    used = weights > (0 if closely else _SLIGHT)
    parts = [solved[beta].posterior() for beta in values[used]]
    mixed = Posterior.mixed(parts, weights[used] / weights[used].sum())
    return mixed, BetaPosterior(values, weights, (lower, upper))
