"""A synthetic year of weekly refreshes from a register that corrects its records."""

import shutil
import sqlite3
from contextlib import closing
from datetime import datetime, time

import numpy as np
import pytest

import epicore
from epicore.pipeline.progress import Progress
from epicore.pipeline.replaying import replay
from epicore.store.publishing.swap import work_folder
from tests import trade
from tests.clock import set_clock
from tests.receivers import notify_section
from tests.studies import DATABASE, query

BETA, BEFORE = 0.02, 10  # The register begins with so many weeks.
UNREACHABLE, QUIET, RECOUNTED, HALVED = 12, 20, 30, 40
STUDY = """name = "Year"
checksum_older_runs = true
report.enabled = false
monte_carlo.runs = 100
[contacts]
url = "sqlite:///register.db"
query = "select * from movements"
movement_id = "permit"
revision = "revision"
max_replaced_share = 0.6  # Most movements are recounted in one week.
""" + trade.disease(BETA)


class Register:
    """It appends every correction and cancellation, and knows what is true."""

    def __init__(self, path):
        self.path, self.rng = path, np.random.default_rng(1)
        self.rows, self.true = [], {}

    def enter(self, permit, movement):
        values = (*movement, "valid") if movement else (None, None, None, None, "cancelled")
        self.rows.append((permit, len(self.rows), *values))
        self.true[permit] = movement
        self.true = {permit: each for permit, each in self.true.items() if each}

    def trade(self, week, animals):
        for number in range(21):
            source, target = (f"FARM{n}" for n in self.rng.choice(40, 2, replace=False))
            day = str(trade.day(7 * week + number % 7))
            self.enter(f"P{week}-{number}", (day, source, target, animals))

    def correct(self, count, animals):
        """Gives so many movements another head count, and cancels one more."""
        cancelled, *corrected = self.rng.choice(list(self.true)[7:], count + 1, replace=False)
        self.enter(str(cancelled), None)
        for permit in map(str, corrected):
            *movement, before = self.true[permit]
            self.enter(permit, (*movement, before + animals))

    def save(self, rows):
        with closing(sqlite3.connect(self.path)) as connection, connection:
            connection.execute("DROP TABLE IF EXISTS movements")
            connection.execute(
                "CREATE TABLE movements (permit, revision, date, source, target, animals, status)"
            )
            connection.executemany("INSERT INTO movements VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def threshold(self):
        days, *columns = zip(*self.true.values(), strict=True)
        steps = np.array(days, "datetime64[D]").astype(int)
        network = epicore.TemporalNetwork.from_arrays(steps - steps.min(), *columns)
        return epicore.threshold(network, 1 / 28).beta


@pytest.mark.slow
def test_a_year_sends_exactly_the_right_messages_and_every_run_replays(tmp_path, hook, monkeypatch):
    study, database = tmp_path / "study.toml", tmp_path / DATABASE
    study.write_text(STUDY + notify_section(hook.url, stale="14d"))
    register, sent, counts, spreads = Register(tmp_path / "register.db"), {}, [0, 0, 0], []
    for week in range(BEFORE):
        register.trade(week, 1)
    for week in range(1, 53):
        set_clock(monkeypatch, datetime.combine(trade.day(7 * (BEFORE + week)), time(6)))
        if week != QUIET:
            corrected = 700 if week == RECOUNTED else 2
            register.correct(corrected, 300 if week == RECOUNTED else 1)
            register.trade(BEFORE + week - 1, 300 if week >= RECOUNTED else 1)
            counts = [21, corrected, 1]
        register.save(register.rows[:: 3 if week == HALVED else 1])
        if week == UNREACHABLE:
            register.path.unlink()
        if week in (UNREACHABLE, HALVED):
            published = database.read_bytes()
            with pytest.raises(epicore.InputError):
                epicore.run_study(study, direct=True)
            assert database.read_bytes() == published
        else:
            assert epicore.run_study(study, direct=True).changed == (week != QUIET)
            [(beta,)] = query(database, "SELECT beta_crit FROM standings")
            assert beta == pytest.approx(register.threshold(), rel=1e-6)
            spreads.append(beta < BETA)
        if week - 1 not in (0, UNREACHABLE, HALVED):
            found = query(database, "SELECT added, corrected, withdrawn FROM record_changes")
            assert found == [tuple(counts)]
        if messages := hook.take():
            [sent[week]] = messages

    assert spreads == [False] * (RECOUNTED - 2) + [True] * (52 - RECOUNTED)
    assert {week: message.title for week, message in sent.items()} == {
        UNREACHABLE: "Year: a run failed",
        UNREACHABLE + 1: "Year: runs work again",
        RECOUNTED: "Year: a verdict has changed",
        HALVED: "Year: a run failed",
        HALVED + 1: "Year: runs work again",
    }
    for words in ("from “dies out” to “can spread”", "The data moved it.", "700 corrected"):
        assert words in sent[RECOUNTED].body
    assert "could not be reached" in sent[UNREACHABLE].body
    assert "lost half of its rows" in sent[HALVED].body
    assert not any("FARM" in message.body for message in sent.values())
    attempts = query(database, "SELECT status, count(*) FROM attempts GROUP BY ALL ORDER BY ALL")
    assert attempts == [("failed", 2), ("finished", 49)]

    register.path.unlink()
    shutil.rmtree(work_folder(database))
    for run in range(1, 50):
        checks = replay(database, run, Progress()).checks
        assert {check.outcome for check in checks} == {"same"}
        assert any(check.by_checksum for check in checks) == (run < 49)
