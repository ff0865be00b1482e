import numpy as np
import polars as pl
import pytest

from epicore import TemporalNetwork, threshold
from epicore.errors import InputError
from epicore.models.spectral.limits import Limits, limits
from tests import literal
from tests.networks import clique, from_records, random_network


def rightmost(matrix):
    return np.linalg.eigvals(matrix).real.max()


def test_limits_match_dense_eigenvalues_and_the_bounds_hold():
    found_both = 0
    for seed in range(60):
        network, mu = random_network(seed), 0.01
        weighting = ["compound", "linear", "none"][seed % 3]
        activity = np.zeros(network.n_edges)
        weight = 1 if weighting == "none" else network.contact_weight
        np.add.at(activity, network.contact_edge, weight / network.period)
        static = literal.non_backtracking(network)
        found = limits(network, mu, weighting)
        if not np.linalg.matrix_power(static, network.n_edges).any():
            assert found == Limits(None, None, None, None, 0.0, 0.0)
            continue
        assert found.static_radius == pytest.approx(rightmost(static), rel=1e-8)
        assert found.average_radius == pytest.approx(rightmost(static * activity), rel=1e-8)
        growth = rightmost(static * activity - np.diag(activity))
        assert found.annealed == (pytest.approx(mu / growth, rel=1e-7) if growth > mu else None)
        if found.annealed is not None:
            assert found.annealed_low <= found.annealed <= (found.annealed_high or 1)
            found_both += found.annealed_high is not None
    assert found_both > 10


def test_quenched_is_the_threshold_of_the_static_network():
    network = random_network(3, nodes=30, period=7, records=150)
    static = TemporalNetwork.from_arrays([0] * network.n_edges, *zip(*network.edges, strict=True))
    assert limits(network, 0.3).quenched == pytest.approx(threshold(static, 0.3).beta, rel=1e-7)


def test_annealed_is_the_threshold_of_a_slow_disease():
    network = random_network(3, nodes=30, period=7, records=150)
    assert limits(network, 1e-6).annealed == pytest.approx(threshold(network, 1e-6).beta, rel=1e-4)


def test_each_of_the_papers_bounds_is_attained():
    once = limits(from_records(clique(range(5), [1]), period=2), 0.1)
    assert once.annealed_low == once.annealed == pytest.approx(0.1)
    assert once.annealed_high == pytest.approx(0.1 / (1.5 - 1))
    always = limits(from_records(clique(range(5), [0, 1])), 0.1)
    assert always.annealed_high == always.annealed == pytest.approx(0.05)
    assert always.annealed_low == pytest.approx(0.1 / (3 - 0.5))


def test_a_long_ring_has_radii_but_no_threshold():
    nodes = np.arange(5000)
    ends = np.append(nodes, np.roll(nodes, 1)), np.append(np.roll(nodes, 1), nodes)
    ring = TemporalNetwork.from_arrays([0] * 10_000, *ends, [2] * 5000 + [3] * 5000)
    found = limits(ring, 0.1)
    assert (found.quenched, found.annealed, found.static_radius) == (None, None, 1)
    assert found.average_radius == pytest.approx(3)


def test_the_frame_holds_floats_even_without_thresholds():
    frame = limits(TemporalNetwork.from_arrays([], [], []), 0.1).to_polars()
    assert frame.dtypes == [pl.Float64] * 6
    assert frame.rows() == [(None, None, None, None, 0.0, 0.0)]


@pytest.mark.parametrize("mu", [0, 1.5, {0: 0.1}])
def test_mu_is_one_positive_probability(mu):
    with pytest.raises(InputError, match="mu must be"):
        limits(random_network(1), mu)
