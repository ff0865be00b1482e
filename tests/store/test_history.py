"""Graphs share their rows, and each comes back exactly."""

import random
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from epicore.network.clock import Clock
from epicore.store.connections import open_memory
from epicore.store.graph import NODE_COLUMNS, build_graph, read_graph
from epicore.store.pruning import forget_runs
from epicore.store.schema import migrate, utc_now
from epicore.store.writing import write_graph, write_run

NAMES = [*"abcdefgh", "Z", "é", "007", "7"]
RUN = {"name": "", "status": "finished", "synthetic": True, "study": "{}", "versions": "{}"}
KEPT = "SELECT (SELECT count(*) FROM all_runs.kept_contacts()), count(*) FROM all_runs.kept_nodes()"


class Records:
    """Movements by day and facts about nodes, with the ways in which they change between runs."""

    def __init__(self, seed):
        self.draw, self.step, self.directed, self.facts = random.Random(seed), 1, True, {}
        self.moves = self.some(range(4), NAMES[3:8])

    def some(self, days, names=NAMES):
        draw = self.draw
        return [(draw.choice(days), *draw.sample(names, 2), draw.random()) for _ in range(30)]

    def grow(self):
        last = max(self.moves)[0]
        self.moves = self.moves + self.some(range(last, last + 4))

    def begin_earlier(self):
        first = min(self.moves)[0]
        self.moves = self.moves + self.some(range(first - 3, first))

    def roll(self):
        self.grow()
        self.moves = sorted(self.moves)[30:]

    def shrink(self):
        gone = self.draw.choice(self.moves)[1]
        self.moves = [move for move in self.moves if gone not in move]

    def correct(self):
        self.moves = [(*move[:3], move[3] + (self.draw.random() < 0.2)) for move in self.moves[2:]]

    def change_step(self):
        self.step = 3 - self.step

    def change_direction(self):
        self.directed = not self.directed

    def change_facts(self):
        for name in self.draw.sample(NAMES, 6):
            choices = [("north", None), ("farm", None), (0.1, None), (1.0, 2.0), (0.5, None)]
            self.facts[name] = tuple(map(self.draw.choice, choices))

    def graph(self):
        first = min(self.moves)[0]
        rows = [((day - first) // self.step, *rest) for day, *rest in self.moves]
        records = pl.DataFrame(rows, ["step", "source", "target", "weight"], orient="row")
        records = records.cast({"step": pl.Int32})
        facts = [(name, *known) for name, known in self.facts.items()]
        period = records["step"].max() + 1
        table = pl.DataFrame(facts, NODE_COLUMNS, orient="row")
        clock = Clock(period, datetime(2024, 1, 1) + timedelta(first), 86400.0 * self.step)
        return replace(build_graph(records, table, period, self.directed), clock=clock)


CHANGES = [
    *(Records.grow, Records.begin_earlier, Records.roll, Records.shrink, Records.correct),
    *(Records.change_step, Records.change_direction, Records.change_facts),
]


@pytest.fixture
def connection():
    with open_memory() as connection:
        migrate(connection, Path("memory"), comments=False)
        yield connection


def publish(connection, graph, *results):
    graph_id = write_graph(connection, graph, asdict(graph.clock))
    times = dict.fromkeys(("started_at", "finished_at"), utc_now())
    run_id = write_run(connection, {**RUN, **times, "seed": 0, "graph_id": graph_id}, results)
    return run_id, graph_id


def assert_holds(connection, graphs):
    """The views have these graphs, to the last digit, and no other."""
    for name in ("nodes", "edges", "contacts"):
        expected = pl.concat(
            getattr(graph, name).select(pl.lit(graph_id, pl.Int32).alias("graph_id"), pl.all())
            for graph_id, graph in sorted(graphs.items())
        )
        found = connection.sql(f"FROM all_runs.{name} ORDER BY ALL").pl()
        assert_frame_equal(found, expected, check_exact=True)


def distinct_rows(graphs):
    """The numbers of different contacts, by their time and length of step, and of nodes."""
    contacts, nodes = set(), set()
    for graph in graphs:
        names, clock = graph.nodes["node"], graph.clock
        first = (clock.start_time - datetime(1970, 1, 1)).total_seconds() // clock.step_seconds
        ends = graph.edges.select("source_index", "target_index").rows()
        for step, edge, weight in graph.contacts.rows():
            contacts.add((first + step, *(names[end] for end in ends[edge]), weight))
        nodes |= set(graph.nodes.drop("node_index").rows())
    return len(contacts), len(nodes)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 10))]
)
def test_every_graph_comes_back_exactly_and_each_row_is_kept_once(connection, seed):
    records, draw, runs = Records(seed), random.Random(seed), {}
    changes = random.Random(seed // 2).sample(CHANGES, 8)[seed % 2 :: 2]  # two seeds have them all
    graphs = [records.graph()]
    for change in changes:
        change(records)
        graphs.append(records.graph())

    def add(graph):
        run_id, graph_id = publish(connection, graph)
        runs[run_id] = graph_id, graph

    def check():
        assert_holds(connection, dict(runs.values()))
        held = distinct_rows(graph for _, graph in runs.values())
        assert connection.execute(KEPT).fetchall() == [held]
        assert read_graph(connection).fingerprint == runs[max(runs)][1].fingerprint

    for graph in [*graphs, draw.choice(graphs)]:
        add(graph)
    check()
    pruned = draw.sample(sorted(runs)[:-1], draw.randint(1, len(runs) - 1))
    forget_runs(connection, pruned)
    gone = [runs.pop(run_id)[1] for run_id in pruned]
    check()
    add(gone[0])  # a graph may come back after it was pruned
    check()


def test_a_graph_that_cannot_be_rebuilt_stays_whole(connection):
    records = Records(0)
    first = records.graph()
    records.grow()
    second = records.graph()
    odd = replace(second, edges=second.edges.with_columns(pl.col("weight") + 1e-9))
    for graph in (first, odd):
        publish(connection, graph)
    assert_holds(connection, {1: first, 2: odd})
    forget_runs(connection, [1])
    assert_holds(connection, {2: odd})
    publish(connection, first)
    assert_holds(connection, {1: first, 2: odd})


def test_numeric_time_shares_contacts_when_its_start_moves(connection):
    graph = Records(0).graph()
    publish(connection, replace(graph, clock=Clock(4, start_value=0.3, step_value=0.1)))
    shifted = graph.contacts.with_columns(pl.col("step") + 1)
    clock = Clock(5, start_value=0.2, step_value=0.1)
    publish(connection, replace(graph, contacts=shifted, period=5, clock=clock))
    assert connection.execute(KEPT).fetchall() == [(graph.contacts.height, graph.nodes.height)]


def test_rejected_rows_and_outlines_are_kept_once(connection):
    def rejected(*lines):
        return pl.DataFrame({"file": "a.csv", "line": lines, "reason": "no date", "text": "?"})

    graph, outlines = Records(0).graph(), pl.DataFrame({"region": ["b", "a"], "geometry": "{}"})
    runs = [rejected(2, 2, 60_000), rejected(2, 2, 60_000, 60_001), rejected(2, 2, 60_000)]
    for rows in runs:
        publish(connection, graph, {"rejected_rows": rows, "boundaries": outlines})
    for run_id, rows in enumerate(runs, start=1):
        for view, expected in (("rejected_rows", rows), ("boundaries", outlines)):
            found = connection.sql(f"FROM all_runs.{view} WHERE run_id = {run_id}").pl()
            assert found.drop("run_id").rows() == expected.rows()
    stored = (
        "SELECT (SELECT count(*) FROM all_runs.rejected_parts), count(*) "
        "FROM all_runs.boundary_parts"
    )
    assert connection.execute(stored).fetchall() == [(5, 2)]
    forget_runs(connection, [1, 2])
    assert connection.execute(stored).fetchall() == [(3, 2)]
    assert connection.sql("FROM rejected_rows").pl().rows() == runs[2].rows()
