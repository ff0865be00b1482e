"""Locating the peak of a noisy curve, with an interval."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from epicore.network.arrays import Floats

_RESAMPLES = 2000
_GRID = np.linspace(-1, 1, 161)
# The size expected of the Chebyshev terms of degree 4 to 7, as shares of half the curve's range.
_HIGHER_TERMS = 0.03 * 0.3 ** np.arange(4)
_LOOSENINGS = (1, 4, 16)
_Z_OF_MISFIT = 2.33  # a fit that is right is rejected once in a hundred times
_NEIGHBOURS = 2
_ROUNDS = 3
_SMALLEST = 1e-9


@dataclass(frozen=True)
class Peak:
    """A maximum and its 95% interval. A value at an end of the data may really lie beyond it."""

    position: float
    low: float
    high: float
    curve: Callable[[float], float]
    rises_to_end: bool
    """Whether the interval reaches the last x, and the points speak for a maximum there."""


def fit_peak(x: Floats, y: Floats, error: Floats, seed: int) -> Peak:
    """The maximum of a positive curve, from at least eight points in ascending order.

    1/y is taken for a polynomial in x. A cubic follows a peak that rises steeply and falls slowly,
    whose place a parabola would put too high. Four higher terms are expected to be small, so they
    count only as far as the points demand them, but widen the interval by what they could hide.
    The interval holds 95% of the maxima of curves drawn from the fit's distribution.
    """
    unit = 2 * (x - x[0]) / (x[-1] - x[0]) - 1
    y, error = np.maximum(y, _SMALLEST), np.maximum(error, _SMALLEST)
    expected = _from_neighbours(error)
    basis = chebvander(unit, 3 + len(_HIGHER_TERMS))
    spread = max(np.ptp(1 / np.maximum(y, y.max() / 2)), _SMALLEST) / 2
    for loosening in _LOOSENINGS:
        prior = loosening * spread * _HIGHER_TERMS
        coefficients, by_points, by_prior = _fit_inverse(basis, y, expected, prior)
        residuals = y - 1 / np.maximum(basis @ coefficients, _SMALLEST)
        scatter = float(np.sum(residuals**2 / np.maximum(error, expected) ** 2)) / (len(x) - 4)
        if scatter <= _most_scatter(len(x) - 4):
            scatter = 1.0
            break
    sources = np.hstack([by_points * error * np.sqrt(scatter), by_prior])
    noise = np.random.default_rng(seed).normal(size=(_RESAMPLES, sources.shape[1]))
    on_grid = chebvander(_GRID, len(coefficients) - 1).T
    drawn = _lowest((coefficients + noise @ sources.T) @ on_grid)
    shares = [*_lowest(coefficients[None] @ on_grid), *np.quantile(drawn, [0.025, 0.975])]
    position, low, high = np.interp(shares, [0, 1], [x[0], x[-1]]).tolist()
    # The fit's slope is least certain at its ends, so a parabola is asked as well.
    parabola = chebval(_GRID, _fit_inverse(basis[:, :3], y, expected, np.empty(0))[0])
    upper_halves = np.array([coefficients @ on_grid, parabola])[:, len(_GRID) // 2 :]
    steadily = (np.diff(upper_halves) < 0).all(axis=1).any()
    rises = bool(steadily and high == x[-1] and low > (x[0] + x[-1]) / 2)

    def curve(at: float) -> float:
        inverse = chebval(2 * (at - x[0]) / (x[-1] - x[0]) - 1, coefficients)
        return 1 / max(float(inverse), _SMALLEST)

    return Peak(position, min(position, low), max(position, high), curve, rises)


def _from_neighbours(error: Floats) -> Floats:
    """Each error as the nearby points suggest it.

    A point's own error varies with its value, and as a weight would favour the values on one side.
    """
    apart = np.abs(np.subtract.outer(*2 * [np.arange(len(error))]))
    near = (apart > 0) & (apart <= _NEIGHBOURS)
    return np.asarray(np.sqrt(near @ error**2 / near.sum(axis=1)))


def _fit_inverse(
    basis: Floats, y: Floats, error: Floats, prior: Floats
) -> tuple[Floats, Floats, Floats]:
    """Least squares of y on 1/(basis·c) by Gauss–Newton, with the last of c expected at 0 ± prior.

    Returns c, its derivative by y, and its change with one standard deviation of each prior.
    """
    penalty = np.eye(basis.shape[1])[basis.shape[1] - len(prior) :] / prior[:, None]
    fitted = np.maximum(y, y.max() / 4)
    for _ in range(_ROUNDS):
        inverse = np.linalg.pinv(np.vstack([basis * (fitted**2 / error)[:, None], penalty]))
        by_points = -inverse[:, : len(y)] / error
        coefficients = by_points @ (y - 2 * fitted)
        fitted = 1 / np.maximum(basis @ coefficients, 0.5 / y.max())
    return coefficients, by_points, inverse[:, len(y) :]


def _lowest(curves: Floats) -> Floats:
    """Where each row has its minimum, from 0 to 1. Between grid points a parabola decides."""
    last, place = curves.shape[1] - 1, curves.argmin(axis=1)
    around = np.clip(place, 1, last - 1)[:, None] + np.arange(-1, 2)
    before, at, after = np.take_along_axis(curves, around, axis=1).T
    bend = before - 2 * at + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(place)), where=bend > 0)
    return np.asarray((place + np.where((place > 0) & (place < last), shift, 0)) / last)


def _most_scatter(free: int) -> float:
    """The quantile of χ²/free at `_Z_OF_MISFIT`, as Wilson and Hilferty approximate it."""
    return float((1 - 2 / (9 * free) + _Z_OF_MISFIT * np.sqrt(2 / (9 * free))) ** 3)
