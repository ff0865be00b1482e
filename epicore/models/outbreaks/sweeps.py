"""The simulated threshold: the β at which the size of outbreaks varies most."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyvander

from epicore.errors import InputError
from epicore.models.disease import Course, Disease, MuOrDisease, course_of
from epicore.models.doubts import takes_mu
from epicore.models.kernels.simulation.scanning import LANES
from epicore.models.outbreaks.monte_carlo import Simulator
from epicore.models.parameters import (
    Probability,
    Weighting,
    check_choice,
    one_or_more,
    probability,
    whole_number,
)
from epicore.models.spectral.thresholds import threshold
from epicore.network.arrays import Floats, Ints
from epicore.network.temporal import TemporalNetwork
from epicore.results import Result

if TYPE_CHECKING:
    import polars as pl

Status = Literal["found", "no_threshold", "unresolved"]

STILL_RISING = "the variation of outbreak sizes still rises at a transmission probability of 1"
LEVELS_OFF = "the variation of outbreak sizes levels off without a clear peak"
TOO_NOISY = "too few runs to locate the peak of the variation of outbreak sizes"

# Every β is exp(tick/_TICKS) for a whole tick ≤ 0. The random streams depend on β, and this keeps
# them the same if the spectral threshold, where the search starts, is rounded differently.
_TICKS = 1024
_SURVEY_STRIDE = 256
_SURVEY_CASES = 100_000
_SURVEY_POINTS = 200
_FIT_POINTS = 12
_FIT_ROUNDS = 4
_FEWEST_RUNS = 100
_RESAMPLES = 1000
_GRID = np.linspace(-1, 1, 801)
# Each piece of a split order costs pilot runs and a message to a worker, so it must not be tiny.
_SMALLEST_PIECE = 512


@dataclass(frozen=True, eq=False)
class SweepPoint:
    """The distribution of final sizes at one β.

    Attributes
    ----------
    beta : float
        The transmission probability.
    size, count : array of int
        `count[i]` outbreaks infected `size[i]` nodes.
    """

    beta: float
    size: Ints
    count: Ints

    @property
    def runs(self) -> int:
        """The number of outbreaks."""
        return int(self.count.sum())

    @cached_property
    def mean_size(self) -> float:
        """The mean of their sizes."""
        return float(np.average(self.size, weights=self.count))

    @cached_property
    def cv(self) -> float:
        """The coefficient of variation of their sizes."""
        return math.sqrt(np.average((self.size / self.mean_size - 1) ** 2, weights=self.count))

    @cached_property
    def cv_error(self) -> float:
        """The standard error of `cv`, by the delta method."""
        if self.cv == 0:
            return 0.0
        deviation = self.size / self.mean_size - 1
        influence = (deviation**2 - self.cv**2) / (2 * self.cv) - self.cv * deviation
        return math.sqrt(np.average(influence**2, weights=self.count) / self.runs)


Order = tuple[float, range]
"""A request to simulate: a β, and the indices of the realisations."""
Sampler = Callable[[Sequence[Order]], list[SweepPoint]]
"""Simulates independent orders, and returns the histogram of sizes for each."""


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The simulated threshold, and the simulations behind it.

    Attributes
    ----------
    beta : float or None
        The threshold. It is None unless the status is "found".
    beta_low, beta_high : float or None
        Its 95% interval.
    status : {"found", "no_threshold", "unresolved"}
        With "no_threshold" the variation of sizes still rises at β = 1. With "unresolved" its peak
        cannot be told from noise.
    reason : str or None
        Why no threshold was found.
    points : tuple of SweepPoint
        The simulated sizes, by ascending β.
    fitted_cv : tuple of float or None
        For each point the quadratic fit's value, or None if the point is not part of the fit.
    """

    beta: float | None
    beta_low: float | None
    beta_high: float | None
    status: Status
    reason: str | None
    points: tuple[SweepPoint, ...]
    fitted_cv: tuple[float | None, ...]

    def to_polars(self) -> pl.DataFrame:
        """One row for each β that was simulated.

        Returns
        -------
        polars.DataFrame
            The columns beta, runs, mean_size, cv, cv_error and cv_fit.
        """
        import polars as pl

        names = ("beta", "runs", "mean_size", "cv", "cv_error")
        frame = pl.DataFrame({name: [getattr(p, name) for p in self.points] for name in names})
        return frame.with_columns(cv_fit=pl.Series(self.fitted_cv, dtype=pl.Float64))

    def distributions(self) -> pl.DataFrame:
        """One row for each β and each final size that occurred at it.

        Returns
        -------
        polars.DataFrame
            The columns beta, size and outbreaks (their number).
        """
        import polars as pl

        return pl.concat(
            pl.DataFrame({"beta": p.beta, "size": p.size, "outbreaks": p.count})
            for p in self.points
        )

    def _summary(self) -> dict[str, object]:
        detail = ["reason"] if self.reason else ["beta_low", "beta_high"]
        return self._pick("beta", "status", *detail)


@takes_mu
def sweep(
    network: TemporalNetwork,
    mu: MuOrDisease | None = None,
    runs: int = 10_000,
    seed: int = 1,
    *,
    weighting: Weighting = "compound",
    beta: Iterable[Probability] | Probability = (),
    start: Probability | None = None,
    threads: int | None = None,
    label: str = "",
    disease: Disease | None = None,
) -> Sweep:
    """Estimate the threshold by simulation, as the β at which outbreak sizes vary most.

    Parameters
    ----------
    network : TemporalNetwork
        The contacts between holdings.
    mu : float, str, mapping or array
        The mean infectious time, such as "28d", or the recovery probability per step, such as 0.05
        or "1/28". A mapping by label or an array gives one for each node.
    runs : int, default 10000
        The number of outbreaks in each simulation.
    seed : int, default 1
        The seed of the random numbers.
    weighting : {"compound", "linear", "none"}, default "compound"
        A contact of weight w transmits with probability Ψ = 1−(1−β)^w, min(1, βw) or β.
    beta : float, str or iterable of them, optional
        Further values of β to simulate, which take no part in the estimate.
    start : float or str, optional
        The β at which the search starts, by default the contact-based threshold.
    threads : int, optional
        The number of threads, by default one for each core. It does not change the result.
    label : str, default ""
        A name that gives networks which share a seed their own random streams.
    disease : Disease, optional
        A disease with a latent period or stages, in place of `mu`.

    Returns
    -------
    Sweep
        The threshold with its 95% interval, or the reason why none was found.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Notes
    -----
    Outbreaks start at step 0 from a uniformly chosen node. A coarse survey outwards from `start`
    measures the coefficient of variation c_v of their final size, with few runs where outbreaks are
    large. A dozen or more points around the highest c_v then get `runs` each. The estimate is the
    peak of a quadratic in log β that is fitted to them.

    Examples
    --------
    >>> import epicore
    >>> ends = zip(*[(i, j) for i in range(40) for j in range(i)])
    >>> clique = epicore.TemporalNetwork.from_arrays([0] * 780, *ends, directed=False)
    >>> found = epicore.sweep(clique, mu=0.5, runs=2000)
    >>> found.status, round(found.beta, 2)
    ('found', 0.01)
    """
    check_choice("weighting", weighting, Weighting)
    extra = [probability("beta", value) for value in one_or_more(beta)]
    if not isinstance(label, str):
        raise InputError(f"label must be text, not {label!r}.")
    course = course_of(network, mu, disease)
    simulator = Simulator(network, weighting, seed, threads, label)
    runs = whole_number("runs", runs, 1)
    return sweep_with(
        lambda orders: [sample(simulator, course, order) for order in orders],
        network.n_nodes,
        runs,
        simulator.seed,
        survey_start(network, course, weighting) if start is None else start,
        extra,
    )


def survey_start(network: TemporalNetwork, mu: Course, weighting: Weighting) -> float:
    """The β at which a sweep starts: the CB threshold, or 1 if there is none."""
    return threshold(network, mu, "cb", weighting, tolerance=1e-4).beta or 1.0


def sweep_with(
    sampler: Sampler, n_nodes: int, runs: int, seed: int, start: Probability, extra: Sequence[float]
) -> Sweep:
    """The search behind `sweep`. It only decides what to simulate, and leaves that to `sampler`."""
    curve = _Curve(sampler, n_nodes, runs, seed)
    curve.survey(math.log(probability("start", start, zero=False)))
    peak, fitted = curve.refine()
    estimate = _conclude(curve, peak, fitted)
    fit = {curve.points[tick].beta: float(peak.parabola(tick / _TICKS)) for tick in fitted}
    points = {point.beta: point for point in curve.points.values()}
    points |= curve.continued({value: points.get(value) for value in extra}, runs)
    ordered = sorted(points)
    return Sweep(*estimate, tuple(points[b] for b in ordered), tuple(map(fit.get, ordered)))


def sample(simulator: Simulator, course: Course, order: Order) -> SweepPoint:
    """Simulate one order."""
    beta, runs = order
    sizes = simulator.run(simulator.experiment(beta, course), runs)
    return SweepPoint(beta, *np.unique(sizes, return_counts=True))


def pooled(parts: Sequence[SweepPoint]) -> SweepPoint:
    """The histogram of all realisations of the parts, which share one β."""
    size, position = np.unique(np.concatenate([part.size for part in parts]), return_inverse=True)
    count = np.zeros(len(size), dtype=np.int64)
    np.add.at(count, position, np.concatenate([part.count for part in parts]))
    return SweepPoint(parts[0].beta, size, count)


def in_pieces(sampler: Sampler, pieces: int) -> Sampler:
    """A sampler with the same results, which splits large orders into about `pieces` in all."""

    def cut(runs: range, parts: int) -> list[range]:
        length = LANES * math.ceil(max(_SMALLEST_PIECE, len(runs) / parts) / LANES)
        return [runs[first : first + length] for first in range(0, len(runs), length)]

    def answer(orders: Sequence[Order]) -> list[SweepPoint]:
        cuts = [
            [(beta, part) for part in cut(runs, math.ceil(pieces / len(orders)))]
            for beta, runs in orders
        ]
        answers = iter(sampler([piece for parts in cuts for piece in parts]))
        return [pooled([next(answers) for _ in parts]) for parts in cuts]

    return answer


class _Curve:
    """The coefficient of variation c_v against β, simulated only where the search needs it."""

    def __init__(self, sampler: Sampler, n_nodes: int, runs: int, seed: int) -> None:
        self.sampler = sampler
        self.n_nodes = n_nodes
        self.runs = runs
        self.seed = seed
        self.points: dict[int, SweepPoint] = {}

    def continued(
        self, known: dict[float, SweepPoint | None], runs: int
    ) -> dict[float, SweepPoint]:
        """The point at each β, with its realisations continued up to `runs`."""
        points = {beta: point for beta, point in known.items() if point}
        missing = {beta: range(point.runs if point else 0, runs) for beta, point in known.items()}
        for new in self.sampler([(beta, rest) for beta, rest in missing.items() if rest]):
            points[new.beta] = pooled([points[new.beta], new]) if new.beta in points else new
        return points

    def measure(self, ticks: Sequence[int], runs: int) -> list[SweepPoint]:
        betas = {tick: math.exp(tick / _TICKS) for tick in ticks}
        points = self.continued({beta: self.points.get(tick) for tick, beta in betas.items()}, runs)
        self.points |= {tick: points[beta] for tick, beta in betas.items()}
        return [self.points[tick] for tick in ticks]

    def pilot(self, tick: int) -> SweepPoint:
        """A rough point: add runs until all are done or they hold `_SURVEY_CASES` cases."""
        [point] = self.measure([tick], min(self.runs, 250))
        while point.runs < self.runs and point.runs * point.mean_size < _SURVEY_CASES:
            [point] = self.measure([tick], min(self.runs, 3 * point.runs))
        return point

    def highest(self) -> int:
        return max(self.points, key=lambda tick: (self.points[tick].cv, tick))

    def survey(self, log_start: float) -> None:
        """Take coarse steps up and then down from the start, until c_v has clearly fallen."""
        first = math.floor(log_start * _TICKS / _SURVEY_STRIDE) * _SURVEY_STRIDE
        for tick in range(first, 1, _SURVEY_STRIDE):
            point, top = self.pilot(tick), self.points[self.highest()].cv
            # No size exceeds N, so c_v² ≤ N/mean − 1. Below the top, that rules out a later peak.
            ceiling = self.n_nodes / point.mean_size - 1
            if point.cv < 0.7 * top and ceiling < top**2:
                break
        for below in range(1, _SURVEY_POINTS):
            point = self.pilot(first - below * _SURVEY_STRIDE)
            if point.mean_size < 2 and point.cv <= 0.6 * self.points[self.highest()].cv:
                break

    def refine(self) -> tuple[Peak, list[int]]:
        """Fit in a window around the peak, and move the window until the peak is well inside."""
        low, high = self._first_window()
        for _ in range(_FIT_ROUNDS):
            stride = 2 ** max(0, math.floor(math.log2((high - low) / _FIT_POINTS)))
            ticks = list(range(low // stride * stride, min(0, high + stride - 1) + 1, stride))
            points = self.measure(ticks, self.runs)
            cv, error = np.array([(point.cv, point.cv_error) for point in points]).T
            peak = fit_peak(np.array(ticks) / _TICKS, cv, error, self.seed)
            place = (peak.position * _TICKS - ticks[0]) / (ticks[-1] - ticks[0])
            if place >= 0.3 and (place <= 0.7 or ticks[-1] == 0):
                break
            half = round(0.55 * (high - low))
            centre = round(peak.position * _TICKS)
            low, high = centre - half, min(0, centre + half)
        return peak, ticks

    def _first_window(self) -> tuple[int, int]:
        """The ticks around the highest c_v, out to where it has dropped by more than the noise."""
        top = self.highest()
        best = self.points[top]
        near = [p for tick, p in self.points.items() if abs(tick - top) <= _SURVEY_STRIDE]
        noise = max(p.cv_error * math.sqrt(p.runs / self.runs) for p in near) / (best.cv or 1)
        level = best.cv * (1 - min(0.35, max(0.02, 2 * noise ** (2 / 3))))

        def edge(stride: int) -> int:
            tick = top
            while tick + stride in self.points:
                inner, outer = self.points[tick].cv, self.points[tick + stride].cv
                if outer < level:
                    return tick + round(stride * (inner - level) / (inner - outer))
                tick += stride
            return tick

        low, high = edge(-_SURVEY_STRIDE), edge(_SURVEY_STRIDE)
        return min(low, top - _SURVEY_STRIDE // 2), min(0, max(high, top + _SURVEY_STRIDE // 2))


@dataclass(frozen=True)
class Peak:
    """A maximum and its 95% interval. A value at an end of the data may really lie beyond it."""

    position: float
    low: float
    high: float
    parabola: Polynomial


def fit_peak(x: Floats, y: Floats, error: Floats, seed: int) -> Peak:
    """The maximum of a quadratic fit to at least six points, ascending in x.

    An asymmetric curve biases the quadratic, even with exact points. The interval therefore covers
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


def _conclude(
    curve: _Curve, peak: Peak, fitted: list[int]
) -> tuple[float | None, float | None, float | None, Status, str | None]:
    """The first five fields of `Sweep`: the estimate, its interval, the status and the reason."""
    first, last = fitted[0] / _TICKS, fitted[-1] / _TICKS
    if curve.runs < _FEWEST_RUNS:
        return None, None, None, "unresolved", TOO_NOISY
    if (peak.position == 0 and peak.low > first) or all(
        point.cv == 0 for point in curve.points.values()
    ):
        return None, None, None, "no_threshold", STILL_RISING
    if peak.high == 0:
        return None, None, None, "unresolved", LEVELS_OFF
    top = float(peak.parabola(peak.position))
    clearly_lower = [
        tick / _TICKS for tick, point in curve.points.items() if point.cv + 3 * point.cv_error < top
    ]
    # If the interval reaches the window's edge, extend it to where c_v is clearly lower.
    below, above = [x for x in clearly_lower if x < first], [x for x in clearly_lower if x > last]
    low = peak.low if peak.low > first else max(below, default=None)
    high = peak.high if peak.high < last else min(above, default=None)
    if low is None or high is None or not first < peak.position < last:
        return None, None, None, "unresolved", TOO_NOISY
    return math.exp(peak.position), math.exp(low), math.exp(high), "found", None
