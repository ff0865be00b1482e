"""Sentinels beside plain greedy cover, and for a whole country."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import epicore
from benchmarks.timing import Row, cold, country, timed
from epicore.models.epidemic import Epidemic
from epicore.models.outbreaks.monte_carlo import Sampling
from epicore.models.surveillance.detections import Surveillance
from epicore.models.surveillance.scores import list_benefits
from tests import literal_sentinels as literal

DATA = Path(os.environ.get("REAL_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
# The file and how to read it, β, μ, the horizon and the budget.
NETWORKS = (
    ("pernambuco/movements.csv", {}, 0.01, 1 / 28, 90, 20),
    ("equine/movements.csv", {}, 0.2, 1 / 28, 90, 20),
    ("conference/first_day.csv", {"directed": False}, 0.01, 1 / 360, 720, 10),
)
_TRAINING, _FRESH, _MANY = 10_000, 30_000, 1_000_000


def sentinels_beside_greedy() -> Iterator[Row]:
    """The share of fresh outbreaks that are missed, beside the tests' literal greedy cover."""
    for file, options, beta, mu, horizon, budget in NETWORKS:
        if not (DATA / file).exists():
            print(f"  skipped: {file}; set REAL_DATA to the folder that holds it")
            continue
        network = epicore.read_network(DATA / file, **options)
        setting = network, beta, mu, horizon
        plain = literal.greedy_cover(literal.outbreaks(*setting, _TRAINING, seed=1), budget)
        chosen = epicore.choose_sentinels(network, beta, mu, budget, horizon, holdout=False)
        fresh = literal.outbreaks(*setting, _FRESH, seed=2)
        lists, name = (chosen.nodes, plain), Path(file).parent
        slow = [np.array(literal.scores(fresh, nodes, horizon))[:, 0] for nodes in lists]
        yield _missed(f"{name}, literal outbreaks", *slow)
        yield _missed(f"{name}, epicore's outbreaks", *_found_in_many(*setting, lists))


def _found_in_many(network, beta, mu, horizon, lists) -> list[np.ndarray]:
    """The literal outbreaks are too few to part two lists that find nearly all of them."""
    everyone, sampling = np.ones(network.n_nodes, bool), Sampling(_MANY, 2)
    plan = Surveillance(
        Epidemic.of(network, mu), beta, horizon, 2, 1, 1.0, everyone, sampling, np.inf
    )
    detections = plan.detections(network, "benchmark")
    positions = (np.array([network.index(node) for node in nodes]) for nodes in lists)
    return [next(list_benefits(detections, each, [len(each)]))["often"] for each in positions]


def _missed(work: str, ours: np.ndarray, theirs: np.ndarray) -> Row:
    margin = 196 * (ours - theirs).std() / np.sqrt(len(ours))
    shares = (100 * (1 - found.mean()) for found in (ours, theirs))
    return Row(f"{work} (the difference ± {margin:.3f})", *shares, at_most=1, unit="%")


def national_sentinels() -> Iterator[Row]:
    """100 on the full-size demo, with all scores and the trial on the later half."""
    network = country().network()
    epicore.choose_sentinels(network.during(0, 2), 0.05, 1 / 28, 1, runs=10)  # compiles
    seconds, chosen = timed(lambda: epicore.choose_sentinels(cold(network), 0.05, 1 / 28, 100, 90))
    print(*(f"  {line}" for line in (chosen.setting, *chosen.comparisons, *chosen.notes)), sep="\n")
    yield Row("100 sentinels, beside a minute", seconds, 60, at_most=1)
