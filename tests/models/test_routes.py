"""A second route of spread needs no change in thresholds, trajectories or simulation."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import epicore
from epicore.models.epidemic import Epidemic
from epicore.models.outbreaks.mean_field import final_infection
from epicore.models.outbreaks.monte_carlo import Sampling, Simulator
from epicore.models.spectral.thresholds import search_threshold
from tests.networks import random_network


@dataclass(frozen=True)
class Visitors:
    """Each contact also passes infection with a chance that does not depend on β."""

    chance: float

    def transmission(self, network, beta):
        return np.full(network.n_contacts, self.chance)


NETWORK = random_network(1, nodes=12, period=6, records=80)
ALONE = Epidemic.of(NETWORK, 0.3, "none")
BOTH = replace(ALONE, routes=(*ALONE.routes, Visitors(0.05)))
TOGETHER = 1 - (1 - 0.2) * (1 - 0.05)


@pytest.mark.parametrize("model", ["ib", "cb"])
def test_the_threshold_is_where_both_routes_together_reach_that_of_one(model):
    alone, both = (search_threshold(each, model)[0].beta for each in (ALONE, BOTH))
    assert 1 - (1 - both) * (1 - 0.05) == pytest.approx(alone, rel=1e-7)


def test_a_public_call_on_its_arguments_keeps_both_routes():
    assert epicore.threshold(**BOTH.arguments).beta == search_threshold(BOTH, "cb")[0].beta


def test_the_equations_take_both_routes():
    both = final_infection(BOTH, "cb", [(0.2, 0)], by_node=True)
    assert both == pytest.approx(final_infection(ALONE, "cb", [(TOGETHER, 0)], by_node=True))


def test_simulation_takes_both_routes():
    sizes = Simulator(BOTH, 0.2, Sampling(20_000, 1)).run()
    one, neither = (
        epicore.simulate(NETWORK, beta, 0.3, 20_000, weighting="none") for beta in (TOGETHER, 0.2)
    )
    assert (
        abs(sizes.mean() - one.mean_size)
        < 5 * one.standard_error
        < sizes.mean() - neither.mean_size
    )


@pytest.mark.parametrize("weighting", ["compound", "linear", "none"])
@pytest.mark.parametrize("beta", [0.0, 0.3, 1.0])
def test_a_contact_of_another_route_carries_no_trade(weighting, beta):
    [route] = Epidemic.of(NETWORK, 0.3, weighting).routes
    assert route.at_weight(np.array([0.0, 1.0]), beta) == pytest.approx([0, beta])
