import shutil
from collections import Counter, defaultdict
from datetime import timedelta
from itertools import pairwise
from types import SimpleNamespace

import pytest

import epicore
from tests.studies import STUDY, movements, query, write_movements, write_study


@pytest.fixture(scope="module")
def rerun(finished, tmp_path_factory):
    """The finished database after a second run: undirected, fractional, with silent days."""
    folder = tmp_path_factory.mktemp("undirected")
    text = STUDY.replace("[nodes]", "directed = false\n[nodes]").replace("runs = 500", "runs = 0")
    study = write_study(folder, 'database = "both.duckdb"\n' + text)
    rows = movements(seed=2, count=400, days=range(0, 60, 3))
    write_movements(folder / "raw" / "moves.csv", [(*row[:3], row[3] / 10) for row in rows])
    shutil.copy(finished, folder / "both.duckdb")
    return epicore.run_study(study, direct=True).database


@pytest.fixture(params=["finished", "rerun"])
def graph(request):
    database, directed = request.getfixturevalue(request.param), request.param == "finished"
    contacts = query(database, "SELECT step, source, target, weight FROM contacts")
    edges = Counter()
    for _, source, target, weight in contacts:
        edges[source, target] += weight
    return SimpleNamespace(
        directed=directed,
        contacts=contacts,
        once=[row for row in contacts if directed or row[1] < row[2]],
        edges=edges,
        nodes={row[0]: row[1:] for row in query(database, "SELECT node, region, type FROM nodes")},
        view=lambda name: query(database, f"FROM {name}"),
    )


def assert_rows(found, expected):
    assert len(found) == len(expected) > 0
    for row, wanted in zip(found, expected, strict=True):
        close = (pytest.approx(x, rel=1e-11, abs=1e-11) if type(x) is float else x for x in wanted)
        assert row == tuple(close)


def distribution(values):
    values = [round(value, 8) for value in values]
    return [
        (value, count, sum(other >= value for other in values) / len(values))
        for value, count in sorted(Counter(values).items())
    ]


def test_degrees_strengths_and_weights(graph):
    rows = []
    for node, details in sorted(graph.nodes.items()):
        into, out = ([w for edge, w in graph.edges.items() if edge[end] == node] for end in (1, 0))
        sides = into, out, into + out if graph.directed else out
        rows.append((node, *details, *map(len, sides), *map(sum, sides), sum(into) - sum(out)))
    assert_rows(sorted(graph.view("node_statistics")), rows)
    for name, first in [("degree_distribution", 3), ("strength_distribution", 6)]:
        expected = [
            (direction, *point)
            for column, direction in enumerate(["in", "out", "total"], first)
            for point in distribution(row[column] for row in rows)
        ]
        assert_rows(graph.view(name), expected)
    weights = [w for (s, t), w in graph.edges.items() if graph.directed or s < t]
    assert_rows(graph.view("weight_distribution"), distribution(weights))


def test_activity_and_gaps(graph):
    found, expected = graph.view("activity"), []
    for step in range(max(row[0] for row in graph.once) + 1):
        now = [row for row in graph.once if row[0] == step]
        active = {node for row in now for node in row[1:3]}
        expected.append((step, len(active), len(now), sum(row[3] for row in now)))
    assert graph.directed or expected[1] == (1, 0, 0, 0)
    assert_rows([(step, *rest) for step, _, *rest in found], expected)
    assert [row[1] - found[0][1] for row in found] == [timedelta(row[0]) for row in found]
    steps = (sorted({row[0] for row in graph.once if node in row[1:3]}) for node in graph.nodes)
    gaps = [later - earlier for own in steps for earlier, later in pairwise(own)]
    assert_rows(graph.view("inter_event_times"), distribution(gaps))


def test_trade_between_regions(graph):
    trade = defaultdict(list)
    for _, source, target, weight in graph.once:
        pair = graph.nodes[source][0], graph.nodes[target][0]
        for key in {pair} if graph.directed else {pair, pair[::-1]}:
            trade[key].append(((source, target), weight))
    weight = Counter({pair: sum(w for _, w in rows) for pair, rows in trade.items()})
    pairs = sorted(trade, key=lambda pair: [region or "~" for region in pair])
    assert (None, None) in pairs
    assert_rows(
        graph.view("region_trade"),
        [(*pair, len(dict(trade[pair])), len(trade[pair]), weight[pair]) for pair in pairs],
    )
    expected = []
    for region in ["isle", "north", "south"]:
        within = weight[region, region]
        into, out = (sum(weight[p] for p in pairs if p[end] == region) - within for end in (1, 0))
        total = sum(w for _, s, t, w in graph.once if region in graph.nodes[s] + graph.nodes[t])
        shares = within / total, into / total, out / total, within / (within + into)
        expected.append((region, within, into, out, *shares))
    assert_rows(graph.view("region_trade_shares"), expected)


def test_macros_show_an_earlier_run(finished, rerun):
    [(first,)] = query(finished, "SELECT graph_id FROM latest_run")
    for view in [
        "node_statistics",
        "degree_distribution",
        "strength_distribution",
        "weight_distribution",
        "activity",
        "inter_event_times",
        "region_trade",
        "region_trade_shares",
    ]:
        earlier = query(rerun, f"FROM all_runs.{view}_of(?) ORDER BY ALL", first)
        assert earlier == query(finished, f"FROM {view} ORDER BY ALL")
        assert earlier != query(rerun, f"FROM {view} ORDER BY ALL")
