import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from epicore import TemporalNetwork
from epicore.errors import InputError
from epicore.network import matrices
from tests import literal
from tests.networks import random_network


@pytest.mark.parametrize("seed", range(15))
def test_edge_matrices_equal_the_literal_ones(seed):
    network = random_network(seed)
    static, edges = literal.non_backtracking(network), network.edges
    line = [[head == tail for _, head in edges] for tail, _ in edges]
    assert_array_equal(matrices.line_graph(network).toarray(), line)
    assert_array_equal(matrices.non_backtracking_matrix(network).toarray(), static)
    active = list(literal.psi_by_step(network, 1.0, "none"))
    for step, now in enumerate(active):
        matrix = matrices.non_backtracking_matrix(network, step)
        assert_array_equal(matrix.toarray(), static * now)
        assert matrix.nnz == (static * now).sum()
    weights = [psi * 1024 for psi in literal.psi_by_step(network, 1 / 1024, "linear")]
    for weighted, series in [(False, active), (True, weights)]:
        mean = np.mean(series, axis=0)
        assert_allclose(matrices.average_activity(network, weighted), mean)
        average = matrices.average_non_backtracking_matrix(network, weighted)
        assert_allclose(average.toarray(), static * mean)


@pytest.mark.parametrize(
    ("options", "forth", "back"),
    [
        ({}, 1, 1),
        ({"weighted": True}, 5, 7),
        ({"step": 0}, 1, 0),
        ({"step": 1, "weighted": True}, 3, 7),
        ({"step": 3}, 0, 0),
        ({"average": True}, 0.5, 0.25),
        ({"average": True, "weighted": True}, 1.25, 1.75),
    ],
)
def test_adjacency_has_sources_as_rows(options, forth, back):
    network = TemporalNetwork.from_arrays([0, 1, 1], "aab", "bba", [2, 3, 7], period=4)
    assert network.edges == [("a", "b"), ("b", "a")]
    assert_array_equal(
        matrices.adjacency_matrix(network, **options).toarray(), [[0, forth], [back, 0]]
    )


@pytest.mark.parametrize("step", [-1, 4, 0.5, True])
def test_a_step_lies_in_the_period(step):
    with pytest.raises(InputError, match="from 0 to 3"):
        matrices.non_backtracking_matrix(random_network(1, period=4), step)


def test_a_matrix_that_cannot_fit_is_refused_with_its_count(monkeypatch):
    monkeypatch.setenv("EPICORE_MAX_GB", "1")
    leaves = np.arange(1, 100_001)
    star = TemporalNetwork.from_arrays(0 * leaves, 0 * leaves, leaves, directed=False)
    with pytest.raises(InputError, match="9,999,900,000 non-zeros"):
        matrices.non_backtracking_matrix(star)
