import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from epicore import InputError, TemporalNetwork
from epicore.network.components import components_by_igraph, ranked_components, split
from epicore.network.network_arrays import with_contacts
from tests import literal
from tests.networks import clique, from_records, random_network, seeds


def test_records_merge_and_self_loops_go():
    network = from_records([(2, "b", "a", 1), (0, "a", "b", 2), (0, "a", "b", 3), (1, "c", "c", 1)])
    assert network.to_polars().rows() == [(0, "a", "b", 5.0), (2, "b", "a", 1.0)]
    assert (network.nodes.tolist(), network.period) == (["a", "b", "c"], 3)


def test_an_undirected_pair_listed_both_ways_is_one_record():
    network = from_records([(0, 1, 2), (0, 2, 1), (0, 1, 2)], directed=False)
    assert network.to_polars().rows() == [(0, 1, 2, 1.0), (0, 2, 1, 1.0)]


def test_labels_keep_their_types():
    network = from_records([(0, 7, "7"), (0, "007", (1, 2))], nodes=[2.5])
    assert set(network.nodes) == {7, "7", "007", (1, 2), 2.5}
    assert network.nodes[network.index((1, 2))] == (1, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [-1]}, "whole steps"),
        ({"time": [0.5]}, "0.5"),
        ({"time": ["2020-01-01"]}, "numbers"),
        ({"time": [0, 1]}, "one length"),
        ({"weight": [0]}, "positive"),
        ({"weight": [np.nan]}, "nan"),
        ({"source": [None]}, "missing"),
        ({"source": np.array([np.nan])}, "missing"),
        ({"time": [5], "period": 5}, "from 6"),
    ],
)
def test_unusable_arrays_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        TemporalNetwork.from_arrays(**{"time": [0], "source": [1], "target": [2], **arguments})


def test_an_unknown_node_is_named_with_a_hint():
    with pytest.raises(InputError, match="write '94'"):
        from_records([(0, "94", "95")]).index(94)


def test_gscc_ties_go_to_contacts_then_to_the_smallest_label():
    tied = clique("ab", [0]) + clique("cd", [0])
    assert from_records(tied).gscc().nodes.tolist() == ["a", "b"]
    assert from_records([*tied, (4, "c", "d")]).gscc().nodes.tolist() == ["c", "d"]
    core = from_records([*tied, (4, "c", "d"), *clique("xyz", [1])]).gscc()
    assert (core.nodes.tolist(), core.period) == (["x", "y", "z"], 5)


@given(seeds)
def test_gscc_is_the_largest_set_of_mutually_reachable_nodes(seed):
    network = random_network(seed, nodes=9, records=12)
    step = np.eye(network.n_nodes)
    step[network.edge_source, network.edge_target] = 1
    reach = np.linalg.matrix_power(step, network.n_nodes) > 0
    components = [network.nodes[row].tolist() for row in reach & reach.T]
    core = network.gscc().nodes.tolist()
    assert core in components
    assert len(core) == max(map(len, components))


@given(seeds)
def test_igraph_and_scipy_rank_the_same_components(seed):
    network = random_network(seed)
    by_igraph = ranked_components(network, components_by_igraph)
    assert by_igraph.tolist() == ranked_components(network).tolist()


@given(seeds)
def test_some_contacts_make_the_network_that_their_records_would(seed):
    network = random_network(seed)
    kept = np.random.default_rng(seed).random(network.n_contacts) < 0.5
    records = (getattr(network, f"contact_{of}") for of in ("step", "source", "target", "weight"))
    anew = TemporalNetwork.from_positions(
        network.nodes, *(column[kept] for column in records), network.period
    )
    assert replace(with_contacts(network, kept), directed=True).fingerprint == anew.fingerprint


@given(seeds)
def test_reverse_edges(seed):
    network = random_network(seed)
    assert network.edge_reverse.tolist() == literal.reverse_positions(network).tolist()


@given(seeds)
def test_split_keeps_the_contacts_within_each_group(seed):
    network = random_network(seed)
    group = np.random.default_rng(seed).integers(-1, 3, network.n_nodes)
    parts = list(split(network, group, 4))
    assert len(parts) == 4
    for number, (positions, part) in enumerate(parts):
        inside = network.nodes[group == number].tolist()
        assert network.nodes[positions].tolist() == inside
        rows = [row for row in network.to_polars().rows() if {*row[1:3]} <= {*inside}]
        assert part.to_polars().rows() == rows


def test_a_network_survives_pickling():
    network = random_network(3)
    assert pickle.loads(pickle.dumps(network)).fingerprint == network.fingerprint


def test_a_network_has_its_own_repr_and_a_table_in_pandas_and_notebooks():
    network = TemporalNetwork.from_arrays([0, 1], [("a", 1), ("b", 2)], [("b", 2), ("c", 3)])
    assert network.to_pandas()["target"].tolist() == [("b", 2), ("c", 3)]
    assert "TemporalNetwork(3 nodes, 2 edges, 2 contacts, period 2)" in network._repr_html_()
    assert "<table" in network._repr_html_()
