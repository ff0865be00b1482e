"""The CB dynamics."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import epicore
from benchmarks.timing import Row, agree, bavaria, cold, conference, in_turn, timed
from epicore.models.epidemic import Epidemic
from epicore.models.outbreaks.mean_field import final_infection
from tests import literal


def trajectories() -> Iterator[str]:
    """CB trajectories over one period."""
    if (day := conference()) is not None:
        yield _trajectory("conference day, every node", day, 0.0285, 2.85e-4, False)
    yield _trajectory("Bavaria-sized year, totals", bavaria(), 0.03, 1 / 28, True)


def _trajectory(
    name: str, network: epicore.TemporalNetwork, beta: float, mu: float, totals: bool
) -> str:
    initial = np.zeros(network.n_nodes)
    initial[np.diff(network.edge_start).argmax()] = 1
    options = {"steps": network.period, "initial": initial, "totals_only": totals}
    seconds, path = timed(lambda: epicore.integrate(cold(network), beta, mu, **options), 9)
    expected = literal.trajectory(network, beta, mu, "cb", initial, network.period, totals=totals)
    agree(path.total_recovered[-1], expected[2, -1].sum(), 1e-9)
    return f"{name}: {seconds:.4g} s"


def every_origin() -> Iterator[Row]:
    """CB from every origin of the conference day on one thread, beside one at a time."""
    if (day := conference()) is None:
        return
    cases = [(0.0285, origin) for origin in range(day.n_nodes)]
    epidemic = Epidemic.of(day, 2.85e-4)
    call = partial(final_infection, epidemic, "cb", cases, by_node=False, threads=1)
    (ours, together), (beside, singly) = in_turn(call, partial(call, lanes=1), repeats=5)
    agree(together.sum(), singly.sum(), 1e-9)
    yield Row("origins as lanes", ours, beside, at_least=4)
