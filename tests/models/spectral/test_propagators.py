import math
from functools import reduce

import numpy as np
import pytest
from scipy.sparse import csgraph

from epicore import TemporalNetwork, threshold
from epicore.errors import InputError
from epicore.models.routes import WeightClasses
from epicore.models.spectral.matrices import period_propagator, spectral_radius, step_propagator
from epicore.models.spectral.propagator import Propagator
from tests import literal
from tests.networks import clique, from_records, random_mu, random_network

both_models = pytest.mark.parametrize("model", ["cb", "ib"])


def random_case(seed, model):
    """Network, β, μ, model and weighting, with β and μ now and then 0 or 1."""
    network, rng = random_network(seed), np.random.default_rng([seed, 2])
    beta = [rng.random(), 1.0, rng.choice([0, 0.05, 0.4, 1], network.n_edges)][seed % 3]
    mixed = rng.choice([0, 0.3, 1], network.n_nodes)
    mu = [random_mu(seed, network), random_mu(seed, network), 0.0, 1.0, mixed][seed % 5]
    return network, beta, mu, model, str(rng.choice(["compound", "linear", "none"]))


def dense_radius(matrix):
    """Block by block, because repeated eigenvalues of a reducible matrix are ill-conditioned."""
    count, block = csgraph.connected_components(matrix > 0, connection="strong")
    parts = (matrix[np.ix_(block == b, block == b)] for b in range(count))
    return max(np.abs(np.linalg.eigvals(part)).max() for part in parts)


@both_models
def test_propagators_equal_the_literal_ones(model):
    for seed in range(30):
        network, *disease = case = random_case(seed, model)
        for step, expected in enumerate(literal.step_matrices(*case)):
            matrix = step_propagator(network, step, *disease)
            np.testing.assert_allclose(matrix.toarray(), expected, atol=1e-15)
        expected = literal.propagator(*case)
        states = np.eye(len(expected)) - 1j * np.random.default_rng(seed).random(expected.shape)
        np.testing.assert_allclose(period_propagator(*case) @ states, expected @ states, atol=1e-12)


@both_models
def test_radius_equals_the_dense_one(model):
    cases = [random_case(seed, model) for seed in range(90)]
    expected = [dense_radius(literal.propagator(*case)) for case in cases]
    assert 0 in expected
    assert [spectral_radius(*case) for case in cases] == pytest.approx(expected, rel=1e-9, abs=0)


@both_models
def test_explicit_matrices_are_critical_at_the_threshold(model):
    network = random_network(5, nodes=60, period=6, records=200)
    beta = threshold(network, 0.1, model).beta
    steps = [step_propagator(network, step, beta, 0.1, model) for step in range(6)]
    product = reduce(lambda earlier, later: later @ earlier, steps)
    assert dense_radius(product.toarray()) == pytest.approx(1, abs=1e-7)
    assert spectral_radius(network, beta, 0.1, model) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("seed", [280, 289, 741, 891])
def test_certain_contacts_can_leave_nothing_to_circulate(seed):
    network = random_network(seed, nodes=3 + seed % 2)
    mu = np.random.default_rng(seed).choice([0, 0.3, 1], network.n_nodes)
    assert dense_radius(literal.propagator(network, 1.0, mu, "cb", "linear")) == 0
    assert spectral_radius(network, 1.0, mu, "cb", "linear", log=True) == -math.inf


def test_a_tree_only_decays():
    tree = TemporalNetwork.from_arrays([0, 1], "ab", "bc", [2000, 3000], directed=False)
    assert spectral_radius(tree, 0.5, 0.5, log=True) == pytest.approx(2002 * math.log(0.5))
    assert spectral_radius(tree, 0.5, 1.0, log=True) == -math.inf


def test_overflow_points_to_the_logarithm():
    network = from_records(clique(range(5), range(1000)))
    assert spectral_radius(network, 0.9, 0.5, log=True) == pytest.approx(1000 * math.log(2.75))
    with pytest.raises(InputError, match="log=True"):
        spectral_radius(network, 0.9, 0.5)
    with pytest.raises(InputError, match="log=True"):
        period_propagator(network, 0.9, 0.5) @ np.ones(20)


def test_without_contacts_nodes_only_recover():
    network = TemporalNetwork.from_arrays([], [], [], period=2, nodes="ab")
    assert spectral_radius(network, 0.5, 0.5, "ib") == pytest.approx(0.25)
    assert spectral_radius(network, 0.5, 0.5, "cb") == 0
    assert period_propagator(network, 0.5, 0.5, "ib") @ [1, 2] == pytest.approx([0.25, 0.5])
    assert step_propagator(network, 1, 0.5, 0.5).shape == (0, 0)


@pytest.mark.parametrize("seed", range(20))
def test_the_contacts_ends_and_reverse_edges_are_those_of_the_network(seed):
    network = random_network(seed)
    ours = Propagator(network, "cb", WeightClasses.of(network))
    edges = network.edges
    pairs = [edges[edge] for edge in network.contact_edge]
    assert list(zip(network.nodes[ours.source], network.nodes[ours.target], strict=True)) == pairs
    mutual = [(c, edges.index(pair[::-1])) for c, pair in enumerate(pairs) if pair[::-1] in edges]
    assert list(zip(*ours.mutual, strict=True)) == mutual
