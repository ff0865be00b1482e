from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings

import epicore
from epicore.models.routes import RecordedContacts, WeightClasses
from epicore.models.spectral.propagator import Propagator, Rates
from tests import literal
from tests.networks import clique, from_records, models, random_mu, random_network, seeds


@given(seeds, models)
def test_the_backward_kernels_apply_the_literal_transpose(seed, model):
    network, rng = random_network(seed), np.random.default_rng(seed)
    mu, classes = np.minimum(random_mu(seed, network), 0.9), WeightClasses.of(network)
    propagator = Propagator(network, model, classes)
    rates, state = (
        Rates(RecordedContacts("compound").at_weight(classes.weight, 0.3), mu),
        rng.normal(size=propagator.size),
    )
    expected = literal.propagator(network, 0.3, mu, model).T @ state
    assert propagator._backward(rates, state) == pytest.approx(expected, rel=1e-9, abs=1e-10)


@settings(max_examples=40)
@given(seeds, models)
def test_shares_agree_with_finite_differences_of_the_threshold(seed, model):
    """Under linear weighting Ψ is proportional to the weight, so that can be nudged instead."""
    network = random_network(seed, nodes=7, period=6, records=35)
    mu = 0.1 * random_mu(seed, network)

    def log_threshold(factors):
        nudged = replace(network, contact_weight=network.contact_weight * factors)
        return np.log(epicore.threshold(nudged, mu, model, "linear", tolerance=1e-10).beta)

    def slope(part):
        return (log_threshold(1 - 1e-4 * part) - log_threshold(1 + 1e-4 * part)) / 2e-4

    beta = epicore.threshold(network, mu, model, "linear").beta
    assume(beta is not None and beta * network.contact_weight.max() < 0.99)
    found = epicore.sensitivity(network, mu, model, "linear")
    touches = (1.0 * (network.contact_source == 2) + (network.contact_target == 2)) / 2
    assert found.by_node[2] == pytest.approx(slope(touches), abs=1e-4)
    assert found.by_edge[3] == pytest.approx(slope(network.contact_edge == 3), abs=1e-4)
    assert found.by_step[4] == pytest.approx(slope(network.contact_step == 4), abs=1e-4)
    assert found.by_contact[5] == pytest.approx(slope(np.arange(network.n_contacts) == 5), abs=1e-4)
    assert found.by_node.sum() == pytest.approx(1)


@pytest.mark.parametrize(("mu", "steps"), [(0.1, 1), (1e-7, 1), (0.3, 1200)])
def test_only_the_deciding_component_has_shares(mu, steps):
    network = from_records(
        clique("abcd", range(steps)) + clique("uvwxy", range(steps)) + [(0, "a", "u")]
    )
    found = epicore.sensitivity(network, mu)
    assert found.by_node == pytest.approx([0] * 4 + [0.2] * 5, abs=1e-6)
    assert found.by_region({"u": "one", "a": "one"}) == pytest.approx({"one": 0.2, None: 0.8})


def test_no_threshold_is_said_and_not_zeros():
    chain = from_records([(0, "a", "b"), (1, "b", "c")])
    for call in (
        lambda: epicore.sensitivity(chain, 0.1),
        lambda: epicore.plan_closures(chain, 0.1, 1),
    ):
        with pytest.raises(epicore.NoThreshold, match="no cycle"):
            call()
