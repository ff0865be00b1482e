"""Eight runs that release 0.1.0 wrote keep every row when their graphs are taken apart."""

import shutil
import tarfile
from collections import Counter
from pathlib import Path

import duckdb
import pytest

import epicore
from epicore.store.connections import open_database
from tests.compatibility.test_released_database import ANALYSTS, TABLES
from tests.studies import query, write_movements

SHAPES = ("node_statistics", "weight_distribution", "inter_event_times", "region_trade")


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(Path(__file__).with_name("format-7-weekly.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder / "valley.duckdb"


@pytest.fixture(scope="module")
def refreshed(released, tmp_path_factory):
    folder = shutil.copytree(released.parent, tmp_path_factory.mktemp("weekly") / "study")
    write_movements(folder / "week-5.csv", [("2024-02-06", "001", "002", 3)])
    return epicore.run_study(folder / "study.toml", direct=True).database


def test_every_run_keeps_its_rows_and_their_types(released, refreshed):
    assert query(released, "SELECT list(graph_id ORDER BY run_id) FROM runs") == [
        ([1, 2, 3, 4, 5, 4, 6, 7],)
    ]
    with duckdb.connect(released, read_only=True) as old, duckdb.connect(refreshed, True) as new:
        for table, columns in old.execute(TABLES).fetchall():
            before = old.sql(f"SELECT {columns} FROM {table} ORDER BY ALL")
            key = {"run_id": "run_id < 9", "graph_id": "graph_id < 8", "version": "version < 8"}
            where = key.get(before.columns[0], "true")
            after = new.sql(f"SELECT {columns} FROM {table} WHERE {where} ORDER BY ALL")
            assert (after.types, after.fetchall()) == (before.types, before.fetchall()), table
        for view in ("nodes", "edges", "contacts", "rejected_rows", "boundaries"):
            before, after = (each.sql(f"FROM all_runs.{view}") for each in (old, new))
            assert after.columns == before.columns
            assert before.fetchall()
    assert query(refreshed, ANALYSTS) == query(released, ANALYSTS)


def test_each_movement_and_rejected_row_is_then_kept_once(released, refreshed):
    different = """
        SELECT count(DISTINCT (g.start_time + to_days(step), s.node, t.node, c.weight))
        FROM all_runs.contacts AS c
        JOIN all_runs.graphs AS g USING (graph_id)
        JOIN all_runs.edges AS e USING (graph_id, edge_index)
        JOIN all_runs.nodes AS s ON s.graph_id = g.graph_id AND s.node_index = source_index
        JOIN all_runs.nodes AS t ON t.graph_id = g.graph_id AND t.node_index = target_index"""
    [(contacts,)] = query(released, different)
    assert query(refreshed, "SELECT count(*) FROM all_runs.kept_contacts()") == [(contacts + 1,)]
    assert query(refreshed, "SELECT count(*) FROM all_runs.rejected_parts") == [(5,)]
    assert query(refreshed, "SELECT count(*) FROM all_runs.boundary_parts") == [(2,)]


@pytest.mark.parametrize("view", SHAPES)
def test_the_shape_of_each_earlier_graph_is_unchanged(released, refreshed, view):
    each = f"""SELECT r.run_id, s.* FROM runs AS r, all_runs.{view}_of(r.graph_id) AS s
        WHERE run_id < 9"""
    rounded = f"SELECT COLUMNS(*)::VARCHAR FROM ({each}) ORDER BY ALL"
    if view == "region_trade":  # its weights are sums in no fixed order
        rounded = f"SELECT * REPLACE (round(weight, 9) AS weight) FROM ({each}) ORDER BY ALL"
    assert query(refreshed, rounded) == query(released, rounded)


def test_changed_contacts_are_those_of_the_released_tables(released, refreshed):
    """Before the graphs are taken apart, and after."""
    rows = """
        SELECT g.start_time + to_days(step), s.node, t.node, c.weight
        FROM all_runs.contacts AS c
        JOIN all_runs.graphs AS g USING (graph_id)
        JOIN all_runs.edges AS e USING (graph_id, edge_index)
        JOIN all_runs.nodes AS s ON s.graph_id = g.graph_id AND s.node_index = source_index
        JOIN all_runs.nodes AS t ON t.graph_id = g.graph_id AND t.node_index = target_index
        WHERE g.graph_id = (SELECT graph_id FROM runs WHERE run_id = ?)"""
    old, new = (Counter({row[:3]: row[3] for row in query(released, rows, run)}) for run in (2, 8))
    expected = [(*key, old[key], new[key]) for key in sorted(old | new) if old[key] != new[key]]
    assert expected
    for database in (released, refreshed):
        with open_database(database) as connection:
            found = connection.execute("SELECT * EXCLUDE (time_value) FROM changed_contacts(2, 8)")
            assert found.fetchall() == expected


@pytest.mark.slow
def test_a_released_run_replays_and_its_versions_are_named(released, cli):
    code, output, _ = cli("replay", 2, "--db", released)
    assert ["thresholds", "same"] in [line.split()[:3:2] for line in output.splitlines()]
    assert "It was made with other versions" in output
    assert code == 0, output
