"""The simulated threshold: what it costs, and whether its interval can be believed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import process_time

import numpy as np
from numpy.polynomial import Polynomial

import epicore
from benchmarks.timing import SHARED, bavaria, cold, conference, country
from epicore.models.outbreaks.sweep_points import pooled
from epicore.models.outbreaks.sweeps import Sweep

RUNS = 10_000
TIMED_SEEDS = 15
SEEDS = 300


def national_sweep() -> Iterator[str]:
    """The CPU time of a sweep on the country's core and the width of its interval, as medians."""
    network, measured = country().network().gscc(), []
    epicore.sweep(network, 1 / 28, 300)  # compiles the kernels
    for seed in range(TIMED_SEEDS):
        start = process_time()
        found = epicore.sweep(cold(network), 1 / 28, RUNS, seed, threads=1)
        width = np.log(found.beta_high / found.beta_low) if found.beta else np.inf
        measured.append((process_time() - start, width))
    seconds, width = np.median(measured, axis=0)
    yield f"{RUNS:,} runs: {seconds:.2f} s, width {width:.1%}"


def simulated_interval() -> Iterator[str]:
    """How often the 95% interval holds the peak of c_v, and the bias, at the default runs."""
    cases = {
        "synthetic Hesse": (country().network("HE").gscc(), 1 / 28),
        "synthetic Bavaria": (bavaria(), 1 / 28),
        "the synthetic country": (country().network().gscc(), 1 / 28),
    }
    if (day := conference()) is not None:
        cases["the conference day"] = day, 2.85e-4
    if (path := SHARED / "data/pernambuco/movements.csv").exists():
        cases["Pernambuco"] = epicore.read_network(path).gscc(), 1 / 28
    for name, (network, mu) in cases.items():
        start = epicore.threshold(network, mu).beta
        one = partial(epicore.sweep, network, mu, RUNS, start=start, threads=1)
        with ThreadPoolExecutor(2) as pool:
            sweeps = list(pool.map(one, range(1, SEEDS + 1)))
        peak, found = _true_peak(sweeps), [each for each in sweeps if each.beta]
        held = sum(each.beta_low <= peak <= each.beta_high for each in found) / SEEDS
        bias = np.mean([each.beta / peak - 1 for each in found])
        width = np.median([np.log(each.beta_high / each.beta_low) for each in found])
        yield (
            f"{'met   ' if 0.92 <= held <= 0.98 and abs(bias) < 0.02 else 'MISSED'} {name}, peak "
            f"{peak:.4g}: held in {held:.1%} of {SEEDS} (92 to 98%), bias {bias:+.1%} (under 2%), "
            f"median width {width:.1%}, {SEEDS - len(found)} unresolved"
        )


def _true_peak(sweeps: Sequence[Sweep]) -> float:
    """From the outbreaks of all sweeps in narrow bins of β, by a polynomial of degree 6 in log c_v.

    With some 40 million outbreaks, neither few large ones nor a low degree bias it.
    """
    bins = defaultdict(list)
    for sweep in sweeps:
        for point, fit in zip(sweep.points, sweep.fitted_cv, strict=True):
            if fit is not None:
                bins[round(64 * np.log(point.beta))].append(point)
    full = [points for points in bins.values() if len(points) >= 20]
    x = np.array([np.mean([np.log(point.beta) for point in points]) for points in full])
    cv, error = np.array([(whole.cv, whole.cv_error) for whole in map(pooled, full)]).T
    curve = Polynomial.fit(x, np.log(cv), 6, w=cv / error)
    grid = np.linspace(*np.quantile(x, [0.1, 0.9]), 4001)
    return float(np.exp(grid[curve(grid).argmax()]))
