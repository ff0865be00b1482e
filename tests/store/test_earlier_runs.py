"""Earlier runs can be queried, exported and reported until they are pruned."""

import shutil
from datetime import date, timedelta
from types import SimpleNamespace

import duckdb
import polars as pl
import pytest

import epicore
from epicore.store.changes import threshold_changes
from epicore.store.comments import own_objects
from epicore.store.publishing import swap
from epicore.store.sharing.extracts import open_at_run, open_run
from tests.studies import DISEASE, STUDY, movements, query, write_movements, write_study

ANALYST = """
    CREATE SCHEMA mine;
    CREATE TYPE mood AS ENUM ('calm', 'cross');
    CREATE SEQUENCE numbers;
    CREATE TABLE vets (name VARCHAR PRIMARY KEY, mood mood DEFAULT 'calm');
    CREATE TABLE calls (id INT DEFAULT nextval('numbers'), vet VARCHAR REFERENCES vets (name));
    INSERT INTO vets (name) VALUES ('Ada');
    INSERT INTO calls (vet) VALUES ('Ada');
    CREATE INDEX by_id ON calls (id);
    COMMENT ON TABLE vets IS 'Ours.';
    CREATE VIEW mine.traffic AS SELECT count(*) AS contacts FROM main.contacts;
    CREATE MACRO percent(share, digits := 1) AS round(100 * share, digits);
"""
SHARES = '[sensitivity]\nregions = ["south", "north"]\n'
RANKED = ("origin_sizes", "node_sensitivity")
VIEWS = ("nodes", "edges", "contacts", "thresholds", "rejected_rows", "activity", *RANKED)
HISTORY = ("threshold_history", "runs", "all_runs.verdicts", "all_runs.input_files")


def contents(connection, views=VIEWS):
    return {view: connection.sql(f"FROM {view} ORDER BY ALL").fetchall() for view in views}


@pytest.fixture(scope="module")
def weekly(tmp_path_factory):
    """Three runs, the last with an earlier start, and what the views showed after each."""
    text = STUDY.replace("runs = 500", "runs = 0") + DISEASE + SHARES
    study, shown = write_study(tmp_path_factory.mktemp("weekly"), text), {}
    for week, days in enumerate((range(60, 67), range(67, 74), range(-7, 0))):
        rows = [*movements(week, 100, days), ("never", "001", "002", 1)]
        write_movements(study.parent / "raw" / f"week-{week}.csv", rows)
        run = epicore.run_study(study, direct=True)
        with open_run(run.database) as connection:
            shown[run.run_id] = contents(connection)
            ranked = [connection.sql(f"FROM {view}").fetchall() for view in RANKED]
            shown[run.run_id, "ranked"] = ranked
    with duckdb.connect(run.database) as connection:
        connection.execute(ANALYST)
    return SimpleNamespace(database=run.database, shown=shown)


@pytest.fixture
def database(weekly, tmp_path):
    return shutil.copy(weekly.database, tmp_path / "copy.duckdb")


@pytest.fixture(scope="module")
def pruned(weekly, tmp_path_factory):
    copy = shutil.copy(weekly.database, tmp_path_factory.mktemp("pruned") / "copy.duckdb")
    assert epicore.prune(copy, keep=2, remove=True).runs == (1,)
    return copy


@pytest.mark.parametrize("opened", [open_run, open_at_run])
def test_the_views_show_an_earlier_run_as_they_did_then(weekly, opened):
    with opened(weekly.database, 1) as connection:
        assert contents(connection) == weekly.shown[1] != weekly.shown[3]
        ranked = [connection.sql(f"FROM {view}").fetchall() for view in RANKED]
    assert ranked == weekly.shown[1, "ranked"]


@pytest.mark.parametrize("key", [None, b"sixteen letters!"])
def test_an_earlier_run_is_compared_with_the_one_before_even_if_that_is_pruned(pruned, key):
    with open_run(pruned, 2, key) as connection:
        moves = threshold_changes(
            connection, connection.sql("FROM latest_run").pl().row(0, named=True)
        )
    assert moves.comparable
    assert moves.shared.height


def test_sql_on_an_earlier_run_reaches_the_analysts_views_and_all_runs(weekly, cli):
    before = weekly.database.read_bytes()
    asked = "SELECT *, (SELECT count(*) FROM all_runs.contacts) AS kept FROM mine.traffic"
    status, output, _ = cli("sql", asked, "--db", weekly.database, "--run", 2, "--format", "csv")
    counts = [len(weekly.shown[run]["contacts"]) for run in (1, 2, 3)]
    assert (status, output.split()[1]) == (0, f"{counts[1]},{sum(counts)}")
    assert weekly.database.read_bytes() == before


def test_sql_and_export_show_an_earlier_run_alike_and_no_later_one(weekly, cli):
    asked = "SELECT max(run_id) FROM threshold_history UNION ALL SELECT max(run_id) FROM runs"
    output = cli("sql", asked, "--db", weekly.database, "--run", 2, "--format", "csv")[1]
    assert output.split()[1:] == ["2", "2"]
    views = [name for name, (kind, _) in own_objects().items() if kind == "VIEW"]
    views.remove("records")  # only the latest run has them
    with open_at_run(weekly.database, 2) as queried, open_run(weekly.database, 2) as exported:
        for count in (f"SELECT '{view}', count(*) FROM {view}" for view in views):
            assert queried.execute(count).fetchall() == exported.execute(count).fetchall()


def test_an_earlier_run_is_exported_after_another_was_pruned(weekly, pruned, cli, tmp_path):
    views = [part for view in VIEWS for part in ("--view", view)]
    assert cli("export", "--db", pruned, "--run", 2, "-o", tmp_path, *views)[0] == 0
    found = {view: pl.read_parquet(tmp_path / f"{view}.parquet").rows() for view in VIEWS}
    assert found == weekly.shown[2]


@pytest.mark.slow
def test_an_earlier_run_is_reported_as_it_was_before_pruning(weekly, pruned, cli, tmp_path):
    pages = []
    for path in (weekly.database, pruned):
        page = tmp_path / "page.html"
        assert cli("report", "--db", path, "--run", 2, "--no-figures", "-o", page)[0] == 0
        pages.append(page.read_text("utf-8").replace(path.name, ""))
    assert pages[0] == pages[1]
    assert f"{len(weekly.shown[2]['contacts']):,}" in pages[0]


def test_pruning_keeps_the_history_the_latest_run_and_every_comment(weekly, pruned):
    comments = """SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal
        UNION SELECT view_name, '', comment FROM duckdb_views() WHERE NOT internal
        UNION SELECT table_name, '', comment FROM duckdb_tables() ORDER BY ALL"""
    with open_run(weekly.database) as before, open_run(pruned) as after:
        assert contents(after, HISTORY) == contents(before, HISTORY)
        assert contents(after) == weekly.shown[3]
        assert after.execute(comments).fetchall() == before.execute(comments).fetchall()
    for table in (*RANKED, "rejected_rows", "notes", "leading_shares"):
        assert query(pruned, f"SELECT min(run_id) FROM all_runs.{table}") == [(2,)]
    assert query(pruned, "SELECT min(graph_id) FROM all_runs.contacts") == [(2,)]


def test_pruning_keeps_the_analysts_objects_with_their_rules(pruned, tmp_path):
    with duckdb.connect(shutil.copy(pruned, tmp_path / "copy.duckdb")) as connection:
        connection.execute("INSERT INTO calls (vet) VALUES ('Ada')")
        asked = "SELECT id, mood, percent(0.5) FROM calls JOIN vets ON vet = name ORDER BY id"
        assert connection.execute(asked).fetchall() == [(1, "calm", 50), (2, "calm", 50)]
        assert connection.sql("SELECT index_name FROM duckdb_indexes()").fetchall() == [("by_id",)]
        with pytest.raises(duckdb.ConstraintException):
            connection.execute("INSERT INTO calls (vet) VALUES ('nobody')")


@pytest.mark.parametrize("command", [("report",), ("export",), ("sql", "FROM nodes")])
def test_a_pruned_run_is_refused_by_name(pruned, cli, command):
    status, _, message = cli(*command, "--db", pruned, "--run", 1)
    assert status == 2
    assert "Run 1 was pruned" in message
    assert "The earliest run that is whole is 2." in message


def test_a_pruned_graph_is_an_error_and_status_says_so(pruned, cli):
    with pytest.raises(duckdb.Error, match="Graph 1 has been pruned"):
        query(pruned, "SELECT count(*) FROM all_runs.node_statistics_of(1)")
    assert cli("status", "--db", pruned)[1].count("pruned on") == 1


@pytest.mark.parametrize("answer", [None, "n\n", "y\n"])
def test_nothing_is_removed_without_a_yes(database, cli, monkeypatch, answer):
    monkeypatch.setattr("sys.stdin.isatty", lambda: answer is not None)
    monkeypatch.setattr("typer.confirm", lambda *_, **__: answer == "y\n")
    before = database.read_bytes()
    [(rows,)] = query(database, "SELECT count(*) FROM all_runs.origin_sizes WHERE run_id < 3")
    status, output, _ = cli("prune", "--db", database, "--keep", 1)
    assert status == 0
    assert "Pruning runs 1 to 2 removes 2 networks" in output
    assert ["origin_sizes", str(rows)] in map(str.split, output.splitlines())
    assert (
        (database.read_bytes() == before) == ("Nothing was removed" in output) == (answer != "y\n")
    )


def test_the_file_shrinks_by_what_is_removed(database, cli):
    with duckdb.connect(database) as connection:
        connection.execute(
            "INSERT INTO all_runs.notes (run_id, level, region, message) "
            "SELECT 1, 'note', NULL, sha256(i::TEXT) FROM range(99999) t(i)"
        )
    before = database.stat().st_size
    assert cli("prune", "--db", database, "--keep", 2, "--yes")[0] == 0
    assert database.stat().st_size < before - 99999 * 32
    assert "nothing to remove" in cli("prune", "--db", database, "--keep", 2, "--yes")[1]


def test_a_file_that_cannot_be_copied_is_pruned_all_the_same(database, monkeypatch):
    monkeypatch.setattr(swap, "_copy_everything", lambda copy, _: copy.execute("FROM nowhere"))
    [warning] = epicore.prune(database, keep=1, remove=True).warnings
    assert "keeps its size" in warning
    assert query(database, "SELECT list(run_id) FROM all_runs.pruned_runs") == [([1, 2],)]


def test_runs_stay_if_their_number_or_their_date_asks_for_it(database):
    with duckdb.connect(database) as connection:
        connection.execute("UPDATE all_runs.runs SET finished_at = DATE '2024-01-01' + run_id")
    assert epicore.prune(database, since="2024-01-03").runs == (1,)
    assert epicore.prune(database, since=date.today() + timedelta(2)).kept == (3,)
    assert epicore.prune(database, since="2024-01-04", keep=2).kept == (2, 3)


@pytest.mark.parametrize(
    ("asked", "message"),
    [({}, "which runs"), ({"keep": 0}, "from 1 up"), ({"since": "3.1.24"}, "must be a date")],
)
def test_unclear_requests_are_refused(weekly, asked, message):
    with pytest.raises(epicore.InputError, match=message):
        epicore.prune(weekly.database, **asked)


def test_pruning_does_not_disturb_a_run(database):
    with (
        swap.sole_writer(database),
        pytest.raises(epicore.InputError, match="Another run is writing"),
    ):
        epicore.prune(database, keep=1, remove=True)
