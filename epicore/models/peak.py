"""The peak of a noisy curve, with an interval."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyvander

from epicore.network.arrays import Floats

_RESAMPLES = 1000
_GRID = np.linspace(-1, 1, 801)


@dataclass(frozen=True)
class Peak:
    """A position and its 95% interval. A value on the edge of the data means "here or beyond"."""

    position: float
    low: float
    high: float
    parabola: Polynomial


def fit_peak(x: Floats, y: Floats, error: Floats, seed: int) -> Peak:
    """The maximum of a quadratic fit to at least six points, ascending in x.

    A lopsided curve biases the quadratic, however exact the points. The interval therefore covers
    the resampled maxima of a cubic fit too. Points are resampled with their own standard errors,
    or with their scatter around the cubic where that is larger.
    """
    unit = 2 * (x - x[0]) / (x[-1] - x[0]) - 1
    scatter = np.linalg.norm(y - Polynomial.fit(x, y, 3)(x)) / np.sqrt(len(x) - 4)
    noise = np.maximum(error, scatter) * np.random.default_rng(seed).normal(
        size=(_RESAMPLES, len(x))
    )

    def maxima(values: Floats, degree: int) -> Floats:
        curves = values @ np.linalg.pinv(polyvander(unit, degree)).T @ polyvander(_GRID, degree).T
        return np.asarray(np.linspace(x[0], x[-1], len(_GRID))[curves.argmax(axis=-1)])

    position = float(maxima(y, 2))
    bounds = [np.quantile(maxima(y + noise, degree), [0.025, 0.975]) for degree in (2, 3)]
    low, high = min(position, np.min(bounds)), max(position, np.max(bounds))
    return Peak(position, float(low), float(high), Polynomial.fit(x, y, 2))
