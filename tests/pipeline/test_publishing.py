"""A refresh among crashes, full disks, analysts and other runs."""

import resource
import signal
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import psutil
import pytest

import epicore
from tests.studies import (
    DATABASE,
    STUDY,
    all_ended,
    command,
    epicore_process,
    movements,
    query,
    results,
    wait_until,
    write_movements,
    write_study,
)

# Runs a study, and is killed at the nth call of one function.
DOOMED = """
import os, pkgutil, signal, sys, epicore
study, owner, name, nth = sys.argv[1:]
owner, calls = pkgutil.resolve_name(owner), []
original = getattr(owner, name)
def fatal(*arguments, **options):
    calls.append(name)
    if len(calls) == int(nth):
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*arguments, **options)
setattr(owner, name, fatal)
epicore.run_study(study, direct=True)
"""
ANALYST = """
import duckdb, sys
with duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True") as connection:
    for line in sys.stdin:
        print(connection.execute(line).fetchall(), flush=True)
"""


def add_week(study):
    write_movements(study.parent / "raw" / "week.csv", movements(2, 300, range(60, 67)))
    return study.parent / DATABASE


def run(study):
    return epicore.run_study(study, direct=True)


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("refreshed"))
    add_week(study)
    return results(run(study).database)


@contextmanager
def analyst(database, read_only=False):
    """A function that runs SQL on a connection in another process."""
    with subprocess.Popen(
        [sys.executable, "-c", ANALYST, database, str(read_only)],
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
    ) as process:  # fmt: skip

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            answer = process.stdout.readline().strip()
            assert answer
            return answer

        ask.process = process
        ask("SELECT 1")
        yield ask


@pytest.mark.parametrize(
    ("owner", "name", "nth", "reused"),
    [
        ("epicore.pipeline.steps", "make_graph", 1, 0),
        ("epicore.pipeline.shelf:Shelf", "put", 6, 5),
        ("epicore.store.writing", "append_rows", 7, 12),
        ("epicore.store.publishing", "_flush", 1, 12),
        ("epicore.store.publishing", "_flush", 2, None),  # just after the swap
    ],
)
def test_a_killed_run_is_whole_or_absent_and_resumes(
    published, finished, refreshed, owner, name, nth, reused
):
    database = add_week(published)
    doomed = subprocess.run([sys.executable, "-c", DOOMED, published, owner, name, str(nth)])
    assert doomed.returncode == -signal.SIGKILL
    assert results(database) == (refreshed if reused is None else results(finished))
    assert run(published).changed == (reused is not None)
    assert results(database) == refreshed
    assert query(database, "SELECT count_if(reused) FROM tasks") == [(reused or 0,)]


def test_a_kill_between_moving_an_analysts_log_and_the_swap_loses_nothing(published):
    database = add_week(published)
    with analyst(database) as ask:
        ask("CREATE TABLE mine AS SELECT 7")
        ask.process.kill()
    arguments = [published, "pathlib:Path", "replace", "3"]  # set aside, move the log, swap
    assert subprocess.run([sys.executable, "-c", DOOMED, *arguments]).returncode == -signal.SIGKILL
    assert not database.with_suffix(".duckdb.wal").exists()
    assert run(published).run_id == 2
    assert query(database, "FROM mine") == [(7,)]


@pytest.mark.parametrize("room", [0.5, 1.01])
def test_a_full_disk_leaves_the_database_as_it_was(published, refreshed, room):
    database = add_week(published)
    before = database.read_bytes()

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(room * len(before)),) * 2)

    done = epicore_process("run", published, "--direct", preexec_fn=limit_file_size)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "free space" in done.stderr
    assert database.read_bytes() == before
    assert results(run(published).database) == refreshed


def test_a_reader_neither_blocks_a_refresh_nor_sees_part_of_it(published, refreshed):
    database = add_week(published)
    with duckdb.connect(database) as connection:
        connection.execute("CREATE TABLE mine AS SELECT 7; CREATE VIEW seen AS FROM latest_run")
    with analyst(database, read_only=True) as ask:
        everything = "SELECT (SELECT run_id FROM seen), count(*), sum(weight) FROM contacts"
        before = ask(everything)
        run(published)
        assert ask(everything) == before
        assert results(database) == refreshed
    assert query(database, "SELECT run_id, (FROM mine) FROM seen") == [(2, 7)]


@pytest.mark.parametrize("ending", ["closes", "crashes"])
def test_an_analyst_who_writes_before_and_after_a_refresh_loses_nothing(
    published, refreshed, cli, ending
):
    database = add_week(published)
    with analyst(database) as ask:
        ask("CREATE TABLE early AS SELECT 1 AS x; CREATE VIEW n AS SELECT count(*) FROM nodes")
        assert run(published).run_id == 2
        assert (results(database), query(database, "FROM early, n")) == (
            refreshed,
            [(1, 90)],
        )
        ask('CHECKPOINT; INSERT INTO early VALUES (2); CREATE TABLE "it\'s late" AS SELECT 3')
        ask("CREATE VIEW total AS SELECT sum(x) FROM early; CREATE MACRO twice(x) AS 2 * x")
        assert ask("SELECT run_id FROM latest_run") == "[(1,)]"
        assert cli("sql", "SELECT run_id FROM latest_run", "--db", database)[1].split()[-1] == "2"
        if ending == "crashes":
            ask.process.kill()
    assert not run(published).changed
    assert query(database, 'SELECT *, twice(4) FROM total, "it\'s late"') == [(3, 3, 8)]
    assert results(database) == refreshed
    assert not list(database.parent.rglob("replaced-*"))


def test_a_table_changed_on_both_sides_of_a_refresh_is_kept_twice(published):
    database = add_week(published)
    with analyst(database) as stranded:
        stranded("CREATE TABLE mine AS SELECT 1")
        run(published)
        with analyst(database) as fresh:
            fresh("INSERT INTO mine VALUES (2)")
        stranded("INSERT INTO mine VALUES (3)")
    run(published)
    assert query(database, "FROM mine") == [(1,), (2,)]
    assert query(database, "FROM mine_replaced_000001") == [(1,), (3,)]


def test_a_connection_in_the_same_process_does_not_block(published):
    database = add_week(published)
    with duckdb.connect(database) as connection:
        connection.execute("CREATE TABLE mine AS SELECT 7")
        run(published)
    assert query(database, "SELECT run_id, (FROM mine) FROM latest_run") == [(2, 7)]


def test_a_users_table_gives_way_to_a_view_of_the_same_name(study):
    database = study.parent / DATABASE
    database.parent.mkdir(parents=True)
    with duckdb.connect(database) as connection:
        connection.execute("CREATE TABLE nodes AS SELECT 7; CREATE VIEW edges AS SELECT 8")
    run(study)
    assert query(database, "FROM nodes_own, edges_own") == [(7, 8)]
    assert query(database, "SELECT count(*) FROM notes WHERE message LIKE '%_own.'") == [(2,)]


def test_of_two_runs_at_once_only_one_publishes(published, refreshed):
    database = add_week(published)
    both = [
        subprocess.Popen(
            command("run", published, "--direct"),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        for _ in range(2)
    ]
    outputs = "".join(process.communicate()[0] for process in both)
    assert "Another run is writing" in outputs or "Nothing has changed" in outputs
    assert "Traceback" not in outputs
    assert (query(database, "SELECT count(*) FROM runs"), results(database)) == ([(2,)], refreshed)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_an_interrupted_run(published, finished, how):
    published.write_text(STUDY.replace("500", "100000000"))
    with psutil.Popen(command("run", published), stderr=subprocess.PIPE, text=True) as process:
        assert any("Computing" in line for line in process.stderr)
        children = process.children(recursive=True)
        busy = sum(process.cpu_times()[:2]) + 1
        wait_until(lambda: sum(process.cpu_times()[:2]) > busy)
        process.send_signal(how)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode != 0
    assert children
    wait_until(lambda: all_ended(children))
    assert results(published.parent / DATABASE) == results(finished)
