"""The simulated threshold: the β at which the size of outbreaks varies most."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import pairwise, takewhile
from typing import TYPE_CHECKING, Literal

import numpy as np

from epicore.errors import InputError
from epicore.models.disease import Course, Disease, MuOrDisease, course_of
from epicore.models.doubts import takes_mu
from epicore.models.kernels.simulation.scanning import LANES
from epicore.models.outbreaks.monte_carlo import Experiment, Simulator
from epicore.models.outbreaks.peaks import Peak, fit_peak
from epicore.models.parameters import (
    Probability,
    Weighting,
    check_choice,
    one_or_more,
    probability,
    whole_number,
)
from epicore.models.spectral.thresholds import threshold
from epicore.network.arrays import Ints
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
_FEWEST_CASES, _MOST_CASES = 15_000, 100_000
_SURVEY_POINTS = 200
_FIT_POINTS = 13
_FIT_ROUNDS = 4
# The window ends sooner above the peak, where outbreaks cost more and c_v falls more slowly.
_SHARE_OF_FALL_ABOVE = 0.8
_FEWEST_RUNS = 100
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
        For each point the fitted curve's value, or None if the point is not part of the fit.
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
    peak of a curve that is fitted to them, with 1/c_v a polynomial in log β.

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
    experiment = cache(partial(simulator.experiment, course=course))  # it remembers its strategy
    return sweep_with(
        lambda orders: [_point(simulator, experiment(value), runs) for value, runs in orders],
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
    fit = {curve.points[tick].beta: float(peak.curve(tick / _TICKS)) for tick in fitted}
    points = {point.beta: point for point in curve.points.values()}
    points |= curve.continued({value: points.get(value) for value in extra}, runs)
    ordered = sorted(points)
    return Sweep(*estimate, tuple(points[b] for b in ordered), tuple(map(fit.get, ordered)))


def sample(simulator: Simulator, course: Course, order: Order) -> SweepPoint:
    """Simulate one order."""
    beta, runs = order
    return _point(simulator, simulator.experiment(beta, course), runs)


def _point(simulator: Simulator, experiment: Experiment, runs: range) -> SweepPoint:
    sizes = simulator.run(experiment, runs)
    return SweepPoint(float(experiment.beta), *np.unique(sizes, return_counts=True))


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
        """A rough point. Runs are added until it is known how c_v compares with the highest."""
        [point] = self.measure([tick], min(self.runs, 2 * LANES))
        while point.runs < self.runs and (cases := point.runs * point.mean_size) < _MOST_CASES:
            far_below = point.cv + 2.5 * point.cv_error < 0.85 * self.points[self.highest()].cv
            if cases >= _FEWEST_CASES and (far_below or point.cv_error < 0.03 * point.cv):
                break
            factor = min(8, max(2, int(_FEWEST_CASES / cases)))
            [point] = self.measure([tick], min(self.runs, factor * point.runs))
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
        top = self.highest()
        for tick in (top - _SURVEY_STRIDE // 2, top + _SURVEY_STRIDE // 2):
            self.pilot(min(0, tick))

    def refine(self) -> tuple[Peak, list[int]]:
        """Fit in a window around the peak, and move each end to where c_v has fallen far enough."""
        fall = self._wanted_fall()
        low, high = self._first_window(fall)
        stride = max(1, (high - low) // (_FIT_POINTS - 1))
        ticks = range(high, high - _FIT_POINTS * stride, -stride)[::-1]
        for _ in range(_FIT_ROUNDS):
            peak, fitted = self._fit(ticks)
            top = peak.curve(peak.position)
            falls = [1 - peak.curve(tick / _TICKS) / top for tick in ticks]
            more_below = _points_to_add(falls, fall)
            more_above = _points_to_add(falls[::-1], _SHARE_OF_FALL_ABOVE * fall)
            first = ticks[0] - stride * more_below
            wanted = range(first, min(0, ticks[-1] + stride * more_above) + 1, stride)
            if -stride < wanted[-1] and more_above > 0:  # it ends at β = 1
                wanted = range(0, first - stride, -stride)[::-1]
            if wanted == ticks:
                break
            ticks = wanted
            if len(ticks) < _FIT_POINTS - 3:
                stride = max(1, stride // 2)
                ticks = range(ticks[-1], ticks[0] - 1, -stride)[::-1]
        return peak, fitted

    def _fit(self, ticks: range) -> tuple[Peak, list[int]]:
        """Simulate the ticks, and fit to all complete points among and between them."""
        self.measure(ticks, self.runs)
        fitted = [
            tick
            for tick, point in sorted(self.points.items())
            if ticks[0] <= tick <= ticks[-1] and point.runs == self.runs
        ]
        points = [self.points[tick] for tick in fitted]
        cv, error = np.array([(_unbiased_cv(point), point.cv_error) for point in points]).T
        return fit_peak(np.array(fitted) / _TICKS, cv, error, self.seed), fitted

    def _wanted_fall(self) -> float:
        """The share by which c_v should fall from the peak to the ends of the window.

        A wider window has less noise and more bias. For a cubic they stay in proportion if the fall
        follows the 0.4th power of the points' relative error.
        """
        top = self.highest()
        near = [p for tick, p in self.points.items() if 0 <= tick - top <= _SURVEY_STRIDE]
        noise = np.mean([p.cv_error / (p.cv or 1) * math.sqrt(p.runs / self.runs) for p in near])
        return float(np.clip(1.1 * noise**0.4, 0.02, 0.4))

    def _first_window(self, fall: float) -> tuple[int, int]:
        """The ticks around the survey's highest c_v, out to where it has fallen by this share."""
        top = self.highest()

        def edge(outwards: list[int], level: float) -> int:
            for inner, outer in pairwise([top, *outwards]):
                high, low = self.points[inner].cv, self.points[outer].cv
                if low < level:
                    return inner + round((outer - inner) * (high - level) / (high - low))
            return outwards[-1] if outwards else top

        ticks, best = sorted(self.points), self.points[top].cv
        low = edge([tick for tick in ticks[::-1] if tick < top], best * (1 - fall))
        high = edge(
            [tick for tick in ticks if tick > top], best * (1 - _SHARE_OF_FALL_ABOVE * fall)
        )
        return min(low, top - _SURVEY_STRIDE // 4), min(0, max(high, top + _SURVEY_STRIDE // 4))


def _unbiased_cv(point: SweepPoint) -> float:
    """c_v by the jackknife. A sample with few large outbreaks understates it, most at low β."""
    runs, size = point.runs, point.size.astype(np.float64)
    if runs < 2:
        return point.cv
    mean, square = ((point.count @ power - power) / (runs - 1) for power in (size, size**2))
    without_one = np.sqrt(np.maximum(square / mean**2 - 1, 0))
    return point.cv + (runs - 1) * float(np.average(point.cv - without_one, weights=point.count))


def _points_to_add(falls: Sequence[float], wanted: float) -> int:
    """The points to add before the first, or to take away, given how far each is below the top."""
    if falls[0] < 0.5 * wanted:
        return 3
    return -sum(1 for _ in takewhile(lambda fall: fall > 1.6 * wanted, falls[:3]))


def _conclude(
    curve: _Curve, peak: Peak, fitted: list[int]
) -> tuple[float | None, float | None, float | None, Status, str | None]:
    """The first five fields of `Sweep`: the estimate, its interval, the status and the reason."""
    first, last = fitted[0] / _TICKS, fitted[-1] / _TICKS
    if curve.runs < _FEWEST_RUNS:
        return None, None, None, "unresolved", TOO_NOISY
    if (last == 0 and peak.rises_to_end) or all(point.cv == 0 for point in curve.points.values()):
        return None, None, None, "no_threshold", STILL_RISING
    if peak.high == 0:
        return None, None, None, "unresolved", LEVELS_OFF
    top = float(peak.curve(peak.position))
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
