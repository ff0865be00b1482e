"""The CB dynamics."""

from collections.abc import Iterator

import numpy as np

import epicore
from benchmarks.timing import Row, agree, bavaria, cold, conference, timed
from tests import literal


def trajectories() -> Iterator[Row]:
    """CB trajectories over one period, beside the literal equations in NumPy."""
    if (day := conference()) is not None:
        yield _trajectory("conference day, every node", day, 0.0285, 2.85e-4, False, 50)
    yield _trajectory("Bavaria-sized year, totals", bavaria(), 0.03, 1 / 28, True, 20)


def _trajectory(
    name: str, network: epicore.TemporalNetwork, beta: float, mu: float, totals: bool, target: float
) -> Row:
    initial = np.zeros(network.n_nodes)
    initial[np.diff(network.edge_start).argmax()] = 1
    options = {"steps": network.period, "initial": initial, "totals_only": totals}
    ours, path = timed(lambda: epicore.integrate(cold(network), beta, mu, **options), 9)
    beside, expected = timed(
        lambda: literal.trajectory(network, beta, mu, "cb", initial, network.period, totals=totals),
        3,
    )
    agree(path.total_recovered[-1], expected[2, -1].sum(), 1e-9)
    return Row(name, ours, beside, at_least=target)
