import warnings
from datetime import date, datetime

import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pytest

from epicore import TemporalNetwork
from epicore.errors import InputError

LABELS = [[3, 1, 2, 9], ["007", "b", "c", "alone"], [(0, 1), "b", 2, frozenset()]]


def example(labels, directed):
    a, b, c, _ = labels
    return TemporalNetwork.from_arrays(
        [1, 1, 3, 3], [a, c, a, c], [b, b, b, a], [1, 2.5, 3, 4], directed, 6, nodes=labels
    )


@pytest.mark.parametrize("library", ["networkx", "snapshots", "igraph"])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("labels", LABELS)
def test_round_trips_keep_everything(library, directed, labels):
    empty = TemporalNetwork.from_arrays([], [], [], None, directed, 3, nodes=labels)
    for network in (example(labels, directed), empty):
        foreign = getattr(network, f"to_{library}")()
        assert getattr(TemporalNetwork, f"from_{library}")(foreign).fingerprint == (
            network.fingerprint
        )


def test_edges_point_from_source_to_target():
    network = TemporalNetwork.from_arrays([1], "b", "a", [2])
    assert list(network.to_networkx().edges(data=True)) == [("b", "a", {"time": 1, "weight": 2})]
    assert [list(graph.edges) for graph in network.to_snapshots()] == [[], [("b", "a")]]
    assert network.to_igraph().get_edgelist() == [(1, 0)]


def test_parallel_undirected_edges_add():
    multigraph = nx.MultiGraph([(0, 1, {"time": 0}), (1, 0, {"time": 0})])
    for network in (
        TemporalNetwork.from_networkx(multigraph),
        TemporalNetwork.from_snapshots([multigraph]),
        TemporalNetwork.from_igraph(igraph.Graph([(0, 1), (1, 0)], edge_attrs={"time": [0, 0]})),
    ):
        assert network.to_polars().rows() == [(0, 0, 1, 2.0), (0, 1, 0, 2.0)]


@pytest.mark.parametrize("kind", [pl.DataFrame, pl.LazyFrame, pd.DataFrame])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("labels", LABELS[:2])
def test_frames_round_trip(kind, directed, labels):
    network = example(labels, directed)
    frame = kind(network.to_polars().to_dict(as_series=False))
    again = TemporalNetwork.from_frame(
        frame, "step", weight="weight", directed=directed, period=6, nodes=labels
    )
    assert again.fingerprint == network.fingerprint


@pytest.mark.parametrize("kind", [pl.DataFrame, pd.DataFrame])
@pytest.mark.parametrize("day", [date, datetime])
def test_dates_become_days(kind, day):
    frame = kind({"time": [day(2024, 3, 1), day(2024, 2, 28)], "source": [1, 2], "target": [2, 3]})
    assert TemporalNetwork.from_frame(frame).to_polars(dates=True).rows() == [
        (0, 2, 3, 1, date(2024, 2, 28)),
        (2, 1, 2, 1, date(2024, 3, 1)),
    ]


@pytest.mark.parametrize("kind", [pl.DataFrame, pd.DataFrame])
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [datetime(2024, 1, 1, 8)]}, "time of day"),
        ({"time": ["2024-01-01"]}, "Convert it to dates"),
        ({"time": [0.5]}, "whole steps"),
        ({"source": [None]}, "'source' has no value"),
        ({"source": ["1"]}, "only 'target' holds numbers"),
        ({}, "one column 'kilos'"),
    ],
)
def test_bad_frames_are_named(kind, columns, message):
    weight = {"kilos": [1]} if columns else {}
    frame = kind({"time": [0], "source": [1], "target": [2]} | weight | columns)
    with pytest.raises(InputError, match=message):
        TemporalNetwork.from_frame(frame, weight="kilos")


@pytest.mark.parametrize(
    ("library", "arguments", "message"),
    [
        ("networkx", [nx.Graph([(0, 1, {"day": 1})])], r"\(0, 1\).*'time'.*'day'"),
        ("networkx", [nx.Graph([(0, 1, {"time": [1, 2]})])], "one number"),
        ("networkx", [nx.Graph([(0, 1, {"time": 1})]), "time", "kilos"], "'kilos'"),
        ("networkx", [nx.Graph([(0, 1, {"time": 1})], period="May")], "period must"),
        ("networkx", [igraph.Graph()], "NetworkX graph"),
        ("snapshots", [[nx.Graph([(0, 1, {"weight": 2}), (1, 2)])]], r"\(1, 2\).*'weight'"),
        ("snapshots", [[nx.Graph(), nx.DiGraph()]], "one is directed"),
        ("snapshots", [nx.Graph()], "one graph for each step"),
        ("snapshots", [[]], "no snapshots"),
        ("igraph", [igraph.Graph(2, vertex_attrs={"name": ["a", "a"]})], "share a name: 'a'"),
        ("igraph", [nx.Graph()], "igraph graph"),
        ("frame", [{"time": [0]}], "not dict"),
    ],
)
def test_bad_graphs_are_named(library, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(TemporalNetwork, f"from_{library}")(*arguments)


def test_too_many_snapshots_are_refused():
    with pytest.raises(InputError, match="to_networkx"):
        TemporalNetwork.from_arrays([2_000_000_000], "a", "b").to_snapshots()


@pytest.mark.parametrize("kind", [pl.DataFrame, pd.DataFrame])
def test_a_column_named_weight_is_used_unless_declined(kind):
    frame = kind({"time": [0, 1], "source": [1, 2], "target": [2, 1], "weight": [3, 5]})
    assert TemporalNetwork.from_frame(frame).contact_weight.tolist() == [3, 5]
    assert TemporalNetwork.from_frame(frame, weight=None).contact_weight.tolist() == [1, 1]
    with pytest.raises(InputError, match="one column 'weight'"):
        TemporalNetwork.from_frame(frame[["time", "source", "target"]], weight="weight")


@pytest.mark.parametrize("time", ["step", "time"])
def test_an_undirected_table_is_edited_with_each_contact_once(time):
    ends = "abcd", "bcda"
    ring = TemporalNetwork.from_arrays(
        range(4), *ends, directed=False, start="2024-01-01", step="1d"
    )
    twice = ring.to_polars(dates=True)
    with pytest.warns(
        UserWarning, match="3 contacts are listed in both directions and 1 in"
    ) as got:
        assert TemporalNetwork.from_frame(twice.head(-1), time, directed=False).n_contacts == 8
    assert got[0].filename == __file__
    once = ring.to_polars(dates=True, once=True)
    assert (twice.height, once.height) == (8, 4)
    with warnings.catch_warnings(action="error"):
        assert TemporalNetwork.from_frame(twice, time, directed=False).n_contacts == 8
        assert TemporalNetwork.from_frame(once.head(-1), time, directed=False).n_contacts == 6
    assert TemporalNetwork.from_arrays([0, 0], "ab", "ba").to_polars(once=True).height == 2
