"""Failures are kept beside the database, and enter it with the next published run."""

import json
import shutil

import polars as pl
import pytest

import epicore
from epicore.pipeline.progress import Progress
from epicore.store.publishing.swap import work_folder
from tests.studies import DATABASE, query, write_rows

STUDY = 'report.enabled = false\ncontacts.files = "*.csv"\nmodel.mu = "28d"\n'
HEADER = ("date", "source", "target")


@pytest.fixture
def tiny(tmp_path):
    write_rows(tmp_path / "1.csv", [HEADER, ("2024-01-01", "A", "B"), ("2024-01-02", "B", "A")])
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def run_with(study, action):
    """Run the study, and call `action` as it begins to read."""
    progress = Progress()
    progress.stage = lambda name, total=None: name == "ingest" and action()
    return epicore.run_study(study, direct=True, force=True, progress=progress)


def interrupt():
    raise KeyboardInterrupt


def leave_as_if_killed(study):
    """Put the attempts back as they were during a run, which is all that a kill leaves of it."""
    folder, copy = work_folder(study.parent / DATABASE) / "attempts", study.parent / "copy"
    with pytest.raises(KeyboardInterrupt):
        run_with(study, lambda: (shutil.copytree(folder, copy), interrupt()))
    shutil.rmtree(folder)
    copy.rename(folder)


def test_every_kind_of_ending_enters_the_view_and_is_withheld_under_pseudonyms(tiny, cli, tmp_path):
    database, bad = tmp_path / DATABASE, tmp_path / "FARM7.csv"
    bad.touch()
    assert cli("run", tiny, "--direct")[0] == 2
    status, line, _ = cli("status", tiny, "--check")
    assert (status, line.count("\n"), "FARM7" in line, database.exists()) == (1, 1, True, False)
    status, output, _ = cli("status", tiny, "--format", "json")
    before_any_run = json.loads(output)
    assert (status, before_any_run["failure"]["error"]) == (2, "InputError")
    bad.unlink()
    epicore.run_study(tiny, direct=True)
    published = database.read_bytes()

    leave_as_if_killed(tiny)
    with pytest.raises(KeyboardInterrupt):
        run_with(tiny, interrupt)
    assert "was killed" in cli("status", tiny)[1].splitlines()[0]
    tiny.write_text(STUDY + "unheard_of = 1")
    assert cli("run", tiny, "--direct")[0] == 2
    tiny.write_text(STUDY)
    endings = ["failed", "finished", "killed", "stopped", "failed"]
    state = json.loads(cli("status", tiny, "--format", "json")[1])
    assert [each["status"] for each in state["attempts"]] == endings
    assert (state.keys(), state["ok"]) == (before_any_run.keys(), False)

    assert not epicore.run_study(tiny, direct=True).changed
    assert (cli("status", tiny, "--check")[0], database.read_bytes()) == (0, published)
    epicore.run_study(tiny, direct=True, force=True)
    rows = query(database, "SELECT status, run_id, reason FROM attempts")
    assert [row[0] for row in rows] == [*endings, "finished"]
    assert [row[1] for row in rows] == [None, 1, None, None, None, 2]
    assert ("FARM7" in rows[0][2], "unheard_of" in rows[4][2], rows[5][2]) == (True, True, None)

    options = "--view", "attempts", "--run", 1, "--pseudonymise", "-o", tmp_path / "shared"
    assert cli("export", tiny, *options)[0] == 0
    shared = pl.read_parquet(tmp_path / "shared" / "attempts.parquet")
    assert shared["status"].to_list() == endings[:2]
    assert "withheld" in shared["reason"][0]
    epicore.prune(database, keep=1, remove=True)
    assert query(database, "SELECT status, run_id, reason FROM attempts") == rows


def test_the_notes_of_a_release_are_read_and_stored(tiny, cli, tmp_path):
    (folder := work_folder(tmp_path / DATABASE)).mkdir(parents=True)
    for day, name in enumerate(("unfinished", "last-failure", "stopped"), 1):
        (folder / f"{name}.txt").write_text(f"2025-03-0{day} 06:00:00 UTC: Note {day}.")
    first_line = cli("status", tiny)[1].splitlines()[0]
    assert first_line == "The last attempt FAILED at 2025-03-02 06:00:00 UTC: Note 2."
    epicore.run_study(tiny, direct=True)
    stored = query(tmp_path / DATABASE, "SELECT status FROM attempts")
    assert stored == [("killed",), ("failed",), ("stopped",), ("finished",)]
    assert not list(folder.glob("*.txt"))


def test_a_run_that_fails_in_its_report_is_one_attempt(tiny, monkeypatch, tmp_path):
    def fail(*_):
        raise epicore.EpicoreError("No figures.")

    with monkeypatch.context() as patched:
        patched.setattr("epicore.pipeline.reporting.Reporting.write_figures", fail)
        with pytest.raises(epicore.EpicoreError):
            epicore.run_study(tiny, direct=True)
    epicore.run_study(tiny, direct=True, force=True)
    stored = query(tmp_path / DATABASE, "SELECT status, reason, run_id FROM attempts")
    assert stored == [("failed", "No figures.", 1), ("finished", None, 2)]
