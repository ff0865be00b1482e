"""Sentinels beside plain greedy cover, and for a whole country."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import epicore
from benchmarks.timing import Row, cold, country, timed
from tests import literal_sentinels as literal

DATA = Path(os.environ.get("REAL_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
# The file and how to read it, β, μ, the horizon and the budget.
NETWORKS = (
    ("pernambuco/movements.csv", {}, 0.01, 1 / 28, 90, 20),
    ("equine/movements.csv", {}, 0.2, 1 / 28, 90, 20),
    ("conference/first_day.csv", {"directed": False}, 0.01, 1 / 360, 720, 10),
)
_TRAINING, _FRESH = 10_000, 30_000


def sentinels_beside_greedy() -> Iterator[Row]:
    """The share of fresh outbreaks that are missed, all simulated by the tests' literal SIR."""
    for file, options, beta, mu, horizon, budget in NETWORKS:
        if not (DATA / file).exists():
            print(f"  skipped: {file}; set REAL_DATA to the folder that holds it")
            continue
        network = epicore.read_network(DATA / file, **options)
        setting = network, beta, mu, horizon
        plain = literal.greedy_cover(literal.outbreaks(*setting, _TRAINING, seed=1), budget)
        chosen = epicore.choose_sentinels(network, beta, mu, budget, horizon, holdout=False)
        fresh = literal.outbreaks(*setting, _FRESH, seed=2)
        ours, theirs = (
            100.0 * ~np.array([found for found, *_ in literal.scores(fresh, nodes, horizon)])
            for nodes in (chosen.nodes, plain)
        )
        error = (ours - theirs).std() / np.sqrt(_FRESH)
        work = f"{Path(file).parent}, missed by {budget} (the difference ± {1.96 * error:.2f})"
        yield Row(work, ours.mean(), theirs.mean(), at_most=1, unit="%")


def national_sentinels() -> Iterator[Row]:
    """100 on the full-size demo, with all scores and the trial on the later half."""
    network = country().network()
    epicore.choose_sentinels(network.during(0, 2), 0.05, 1 / 28, 1, runs=10)  # compiles
    seconds, chosen = timed(lambda: epicore.choose_sentinels(cold(network), 0.05, 1 / 28, 100, 90))
    print(*(f"  {line}" for line in (chosen.setting, *chosen.comparisons, *chosen.notes)), sep="\n")
    yield Row("100 sentinels, beside a minute", seconds, 60, at_most=1)
