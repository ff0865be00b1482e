"""The part of a run that is done while Prefect's private server starts."""

import errno
import os
import sqlite3
from contextlib import closing

import pytest

import epicore
from epicore.flows.head_start import _WithoutRepeats
from epicore.flows.session import HISTORY_FILE, StartedServer, history_folder
from epicore.pipeline import steps
from epicore.pipeline.analyses import thresholds
from epicore.pipeline.progress import Progress
from tests.studies import STUDY, query

SPECTRAL = "FROM thresholds WHERE model != 'mc' ORDER BY ALL"


class Heard(Progress):
    def __init__(self):
        self.stages, self.parts = [], []

    def stage(self, name, total=None):
        self.stages.append(name)

    def advance(self, part):
        self.parts.append(part)


def counted(monkeypatch, owner, name, *errors):
    """A list that grows with each call. The first calls raise the errors."""
    function, calls = getattr(owner, name), []

    def call(*arguments, **options):
        calls.append(name)
        if len(calls) <= len(errors):
            raise errors[len(calls) - 1]
        return function(*arguments, **options)

    monkeypatch.setattr(owner, name, call)
    return calls


def recorded(database, sql):
    with closing(sqlite3.connect(history_folder(database) / HISTORY_FILE)) as connection:
        return connection.execute(sql).fetchall()


@pytest.mark.slow
def test_the_tasks_take_over_what_was_done_and_nothing_is_done_twice(study, finished, monkeypatch):
    study.write_text(STUDY.replace("runs = 500", "runs = 0"))
    reads = counted(monkeypatch, steps, "read_inputs")
    jobs = counted(monkeypatch, thresholds, "spectral_thresholds")
    monkeypatch.setattr(StartedServer, "is_ready", lambda _: len(jobs) == 2)
    database = epicore.run_study(study, progress=(heard := Heard())).database
    assert (len(reads), len(jobs), len(heard.parts)) == (1, 6, 6)
    assert heard.stages == [
        "start-prefect", "ingest", "build-graph", "extract-cores", "compute", "publish",
    ]  # fmt: skip
    assert recorded(database, "SELECT state_name FROM task_run") == [("Completed",)] * 10
    assert len(recorded(database, "SELECT 1 FROM log WHERE message LIKE '%was starting.'")) == 5
    assert query(database, SPECTRAL) == query(finished, SPECTRAL)


@pytest.mark.slow
def test_an_error_in_the_head_start_is_its_tasks_first_try(study, monkeypatch):
    study.write_text(STUDY.replace("runs = 500", "runs = 0"))
    stale = OSError(errno.ESTALE, os.strerror(errno.ESTALE))
    reads = counted(monkeypatch, steps, "read_inputs", stale)
    monkeypatch.setattr(StartedServer, "is_ready", lambda _: False)
    database = epicore.run_study(study).database
    assert len(reads) == 2
    assert recorded(database, "SELECT name FROM task_run WHERE run_count = 2") == [("ingest",)]


def test_the_unfinished_stage_is_shown_again_after_the_clusters_start():
    progress = _WithoutRepeats(heard := Heard())
    for name in ("ingest", "compute"):
        progress.stage(name)
    progress.begin_again()
    for name in ("start-cluster", "ingest", "compute", "publish"):
        progress.stage(name)
    assert heard.stages == ["ingest", "compute", "start-cluster", "compute", "publish"]
