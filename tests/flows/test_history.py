"""The history of plain runs, and the page that shows it."""

import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import httpx
import psutil
import pytest

from epicore.flows.history import opening_history
from epicore.flows.session import HISTORY_FILE, NotRecording, history_folder, started
from tests.damage import DAMAGES, damage
from tests.studies import DATABASE, STUDY, all_ended, command, epicore_process, wait_until


def recorded(folder, sql):
    with closing(sqlite3.connect(folder / HISTORY_FILE)) as connection, connection:
        return connection.execute(sql).fetchall()


def test_a_study_without_a_history_is_told_how_to_get_one(published, cli):
    status, _, messages = cli("history", published, "--no-browser")
    assert (status, "There is no history" in messages) == (2, True)


@pytest.mark.slow
def test_the_page_shows_runs_from_before_it_was_opened_and_after(study):
    study.write_text(STUDY.replace("runs = 500", "runs = 0"))
    assert epicore_process("run", study).returncode == 0
    start = command("history", study, "--no-browser")
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with psutil.Popen(start, stdout=subprocess.PIPE, text=True, **options) as page:
        try:
            address, _, password = page.stdout.readline().strip().partition("/sign-in#")
            assert address.startswith("http://127.0.0.1:")
            study.write_text(f'name = "again"\n{study.read_text()}')
            assert epicore_process("run", study).returncode == 0
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                assert client.post("/api/flow_runs/filter").status_code == 401
                assert client.get("/v2/").status_code == 200
                client.auth = tuple(password.split(":"))
                runs = client.post("/api/flow_runs/filter").json()
                tasks = client.post("/api/task_runs/filter").json()
            children = page.children(recursive=True)
        finally:
            page.send_signal(signal.SIGINT)
            _, still_running = psutil.wait_procs([page], 60)
            for process in still_running:
                process.kill()
    assert not still_running
    wait_until(lambda: all_ended(children))
    assert {run["name"] for run in runs} == {"study", "again"}
    assert sorted(task["state_name"] for task in tasks) == ["Cached"] * 6 + ["Completed"] * 14


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["text in place of the file", "a file in place of the folder"])
def test_a_damaged_history_does_not_stop_a_run(study, fault):
    study.write_text(STUDY.replace("runs = 500", "runs = 0"))
    folder = history_folder(study.parent / DATABASE)
    damaged = folder / HISTORY_FILE if fault.startswith("text") else folder
    damaged.parent.mkdir(parents=True)
    damaged.write_text("text" * 9000)
    done = epicore_process("run", study)
    assert done.returncode == 0, done.stderr
    if damaged == folder:
        assert "left out of Prefect's history" in done.stderr
    else:
        assert "history was damaged" in done.stderr
        assert (folder / f"damaged-{HISTORY_FILE}").read_text() == "text" * 9000
        assert recorded(folder, "SELECT state_name FROM flow_run") == [("Completed",)]


@pytest.mark.slow
def test_a_history_that_refuses_to_be_written_does_not_stop_a_run(study):
    study.write_text(STUDY.replace("runs = 500", "runs = 0"))
    folder = history_folder(study.parent / DATABASE)
    folder.parent.mkdir(parents=True)
    with started(folder) as server:
        server.await_ready()
    for table, warning in (("artifact", "did not record the run's end"), ("flow_run", "left out")):
        refusal = "BEGIN SELECT RAISE(FAIL, 'refused'); END"
        recorded(folder, f"CREATE TRIGGER no_{table} BEFORE INSERT ON {table} {refusal}")
        done = epicore_process("run", study, "--force")
        assert (done.returncode, warning in done.stderr) == (0, True), done.stderr


@pytest.mark.slow
def test_a_history_of_an_earlier_epicore_is_kept_and_one_without_a_table_is_not(tmp_path):
    assert opened(tmp_path) == ""
    recorded(tmp_path, "INSERT INTO flow (name) VALUES ('kept')")
    recorded(tmp_path, "PRAGMA application_id = 0")
    assert opened(tmp_path) == ""
    assert recorded(tmp_path, "SELECT name FROM flow") == [("kept",)]
    recorded(tmp_path, "DROP TABLE log")
    assert "was damaged" in opened(tmp_path)
    assert "PREFECT_API_URL" not in os.environ


SCHEMA = "SELECT type, name FROM sqlite_master WHERE name NOT LIKE 'sqlite%' ORDER BY 1, 2"


def opened(folder):
    with started(folder) as server:
        return server.await_ready()


@pytest.fixture(scope="module")
def migrated(tmp_path_factory):
    """The folder of a history that Prefect's own command has made."""
    folder = tmp_path_factory.mktemp("migrated")
    settings = {"PREFECT_HOME": str(folder), "PREFECT_PROFILES_PATH": str(folder / "none.toml")}
    upgrade = [sys.executable, "-m", "prefect", "server", "database", "upgrade", "--yes"]
    subprocess.run(upgrade, env=os.environ | settings, check=True)
    return folder


@pytest.mark.slow
def test_a_new_history_has_all_that_prefects_migrations_make(tmp_path, migrated):
    with suppress(KeyboardInterrupt), opening_history(tmp_path / HISTORY_FILE):
        recorded(tmp_path, "CREATE TABLE half_made (name)")
        raise KeyboardInterrupt
    assert opened(tmp_path) == ""
    assert recorded(tmp_path, SCHEMA) == recorded(migrated, SCHEMA)


@pytest.mark.slow
def test_a_history_that_was_made_without_migrations_keeps_its_runs(tmp_path, migrated):
    folder = shutil.copytree(migrated, tmp_path / "history")
    [(revision,)] = recorded(folder, "SELECT version_num FROM alembic_version")
    for change in (
        "DROP TABLE alembic_version",
        f"CREATE TABLE alembic_version AS SELECT '{revision}' AS version_num",
        "DROP INDEX ix_flow_run__name",
        "INSERT INTO flow (name) VALUES ('kept')",
    ):
        recorded(folder, change)
    assert opened(folder) == ""
    assert recorded(folder, "SELECT name FROM flow") == [("kept",)]


@pytest.mark.slow
@pytest.mark.parametrize("how", DAMAGES)
def test_no_damage_to_the_historys_files_stops_a_run(published, migrated, how):
    published.write_text(STUDY.replace("runs = 500", "runs = 0"))
    folder, rng = history_folder(published.parent / DATABASE), random.Random(1)
    folder.mkdir()
    for name in (HISTORY_FILE, f"{HISTORY_FILE}-wal", f"{HISTORY_FILE}-shm", "history-lock"):
        shutil.copy(migrated / HISTORY_FILE, folder / name)
        damage(folder / name, how, rng)
    done = epicore_process("run", published)
    assert done.returncode == 0, done.stderr
    assert recorded(folder, "SELECT state_name FROM flow_run") == [("Completed",)]


@pytest.mark.slow
def test_a_history_of_a_later_prefect_is_not_called_damaged(tmp_path, migrated):
    folder = shutil.copytree(migrated, tmp_path / "history")
    recorded(folder, "UPDATE alembic_version SET version_num = 'later'")
    with pytest.raises(NotRecording, match=r"cannot be opened .*later"):
        opened(folder)
    assert recorded(folder, "SELECT version_num FROM alembic_version") == [("later",)]


@pytest.mark.parametrize("how", DAMAGES)
def test_a_new_history_copies_the_empty_one_only_if_that_is_whole(tmp_path, monkeypatch, how):
    monkeypatch.setattr("epicore.flows.history.EMPTY_HISTORY", empty := tmp_path / "empty")

    def needs_migrations(name):
        (folder := tmp_path / name).mkdir()
        with opening_history(folder / HISTORY_FILE) as warning:
            is_blank = not recorded(folder, SCHEMA)
            recorded(folder, "CREATE TABLE IF NOT EXISTS flow (name)")
        assert (warning, recorded(folder, "SELECT * FROM flow")) == ("", [])
        recorded(folder, "INSERT INTO flow VALUES ('a run of one study')")
        return is_blank

    assert [needs_migrations("first"), needs_migrations("second")] == [True, False]
    damage(empty, how, random.Random(1))
    assert [needs_migrations("third"), needs_migrations("fourth")] == [True, False]
