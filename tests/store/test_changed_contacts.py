"""`changed_contacts` against a twin that compares two dictionaries."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

import duckdb
import pytest

from epicore.network.clock import Clock
from epicore.store.connections import open_memory
from epicore.store.history import show_run
from epicore.store.pruning import forget_runs
from epicore.store.schema import migrate
from tests.store.test_history import Records, publish

CHANGES = (Records.roll, Records.correct, Records.begin_earlier, Records.change_facts)
NEW_YEAR = datetime(2024, 1, 1)


@pytest.fixture
def connection():
    with open_memory() as connection:
        migrate(connection, Path("memory"), comments=False)
        yield connection


def weights(records):
    """By day and pair, from the movements themselves."""
    found = Counter()
    for day, *ends, weight in records.moves:
        found[day, *(ends if records.directed else sorted(ends))] += weight
    return found


def literal(before, after):
    keys = sorted(before.keys() | after.keys())
    return [(*key, before[key], after[key]) for key in keys if before[key] != after[key]]


def numeric(graph):
    """Day d becomes the time 100 + d / 10, which no binary number holds exactly."""
    first = (graph.clock.start_time - NEW_YEAR).days
    return replace(graph, clock=Clock(graph.period, None, None, 100 + first / 10, 0.1))


@pytest.mark.parametrize(("dated", "directed"), [(True, True), (False, False)])
def test_any_two_runs_give_what_the_twin_does(connection, dated, directed):
    records, known = Records(1), {}
    records.directed = directed
    for change in (*CHANGES, None):
        records.moves = [
            (*move[:3], float(round(1 + 3 * move[3]) % 5 + 1)) if move[3] < 1 else move
            for move in records.moves
        ]
        graph = records.graph()
        run, graph_id = publish(connection, graph if dated else numeric(graph))
        known[run] = weights(records)
        if run == 2:
            second = graph_id
        if change:
            change(records)
    pairs = [*product((1, 3, 5), (2, 3, 4))]
    assert any(0 < old != new > 0 for *_, old, new in literal(known[2], known[3]))
    for shown in (False, True):
        if shown:  # as under --run, where that graph is stored twice
            show_run(connection, 2, second)
        for before, after in pairs[: 1 if shown else None]:
            rows = connection.execute("FROM changed_contacts(?, ?)", [before, after]).fetchall()
            found = [
                ((time - NEW_YEAR) / timedelta(1) if dated else round((value - 100) * 10, 6), *rest)
                for time, value, *rest in rows
            ]
            assert found == literal(known[before], known[after])


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({"step_seconds": 7 * 86400.0}, "steps differ in length"),
        ({"start_time": NEW_YEAR + timedelta(hours=12)}, "steps begin at different moments"),
        ({"start_time": None, "start_value": 0.0, "step_value": 1.0}, "one has dates"),
        (None, "one is directed"),
    ],
)
def test_runs_whose_contacts_mean_other_things_are_an_error(connection, other, reason):
    records = Records(0)
    publish(connection, records.graph())
    records.directed = other is not None
    graph = records.graph()
    publish(connection, replace(graph, clock=replace(graph.clock, **other or {})))
    with pytest.raises(duckdb.Error, match=reason):
        connection.execute("SELECT count(*) FROM changed_contacts(1, 2)").fetchall()


def test_a_pruned_or_unknown_run_is_an_error_even_if_it_shares_its_graph(connection):
    for _ in range(2):
        publish(connection, Records(0).graph())
    assert connection.execute("FROM changed_contacts(1, 2)").fetchall() == []
    forget_runs(connection, [1])
    reasons = {
        "1, 2": "Run 1 has been pruned",
        "2, 3": "no run 3",
        "1.5, 2": "no run 1.5",
        "2, NULL": "no run NULL",
    }
    for runs, reason in reasons.items():
        for asked in ("FROM {}", "SELECT count(*) FROM {} WHERE source = 'a'"):
            with pytest.raises(duckdb.Error, match=reason):
                connection.execute(asked.format(f"changed_contacts({runs})")).fetchall()
