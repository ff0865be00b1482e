"""Diseases with a latent period and stages."""

import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import epicore
from benchmarks.peers import worker
from benchmarks.timing import Row, bavaria, cold, country, in_turn
from epicore import Disease, TemporalNetwork

_INFECTIOUS, _LATENT = 28, 7
_TICKS = 10**6
"""Of Raphtory's clock in a step. It rounds periods down, and would pass a case on within a step."""
_MODELS_DIFFER_BY = 0.05
_POINTS = ((0.02, 100_000), (0.05, 30_000), (0.1, 5000), (0.5, 400))
"""β, and Raphtory's runs at it."""
_MORE_RUNS = 10


def staged_threshold() -> Iterator[Row]:
    """The country's CB threshold with K stages in all, beside that of μ = 1/28."""
    network = country().network()

    def threshold(**course: Any) -> epicore.Threshold:
        return epicore.threshold(cold(network), **course)

    for given in ((28, 7), (28, 0, 2), (28, 0, 4), (20, 5, 4, 2), (28, 7, 4, 7), (28, 7, 28, 7)):
        disease = Disease(*given)
        stages = disease.stages + (disease.latent_stages if disease.latent else 0)
        (ours, found), (beside, plain) = in_turn(
            partial(threshold, disease=disease), partial(threshold, mu=1 / 28), repeats=5
        )
        work = f"Disease{given}, K = {stages}, {found.passes} passes beside {plain.passes}"
        yield Row(work, ours, beside, at_most=stages)


def beside_raphtory() -> Iterator[Row]:
    """SEIR on one thread in Bavaria, from a random origin to the year's end, beside Raphtory's."""
    if not (python := os.environ.get("RAPHTORY")):
        print("  skipped: set RAPHTORY to a Python that has the package raphtory==0.16.5")
        return
    network = bavaria()
    with worker(python, Path(__file__).with_name("raphtory_worker.py")) as ask:
        times = network.contact_step.astype(np.int64) * _TICKS
        contacts = np.column_stack([times, network.contact_source, network.contact_target])
        print(f"  Raphtory {ask(contacts.tolist())}, {network}", flush=True)
        for beta, runs in _POINTS:
            yield _one_point(ask, network, beta, runs)


def _one_point(ask: Callable[[Any], Any], network: TemporalNetwork, beta: float, runs: int) -> Row:
    simulate = partial(
        epicore.simulate, network, beta, disease=Disease(_INFECTIOUS, _LATENT),
        runs=_MORE_RUNS * runs, threads=1, weighting="none", repeat=False,
    )  # fmt: skip
    origins = np.random.default_rng(1).integers(network.n_nodes, size=runs).tolist()
    # These rates give the same mean number of infectious steps, and of steps until the first one.
    recovery, incubation = 1 / _INFECTIOUS, -math.log1p(-1 / (_LATENT + 1))

    def raphtory(recovery_rate: float) -> Any:
        return ask([origins, beta, -_TICKS, recovery_rate / _TICKS, incubation / _TICKS])

    # With instant recovery Raphtory does nothing but take a call, which is not held against it.
    (ours, result), (beside, sizes), (idle, _) = in_turn(
        simulate, partial(raphtory, recovery), partial(raphtory, 1e12), repeats=3
    )
    mean, error = np.mean(sizes), np.std(sizes, ddof=1) / math.sqrt(runs)
    allowed = 3 * math.hypot(error, result.standard_error) + _MODELS_DIFFER_BY * mean
    if abs(result.mean_size - mean) > allowed:
        raise AssertionError(f"The means differ: {result.mean_size} and {mean} ± {error}.")
    work = f"beta {beta}, mean size {result.mean_size:.4g} and {mean:.4g} ± {error:.2g}, a case"
    costs = 1e6 * ours / result.sizes.sum(), 1e6 * (beside - idle) / sum(sizes)
    return Row(work, *costs, at_least=5, unit="µs")
