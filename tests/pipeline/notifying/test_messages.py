"""Which runs send a message, and what it says."""

import json
import signal
import subprocess
import sys
from datetime import datetime, timedelta

import pytest

import epicore
from tests.clock import set_clock
from tests.receivers import notify_section
from tests.studies import DATABASE, movements, query, write_movements, write_rows

pytestmark = pytest.mark.slow

STUDY = """name = "Valley"
report.enabled = false
contacts.files = "raw/*.csv"
monte_carlo.runs = 0
[[diseases]]
name = "fever"
infectious = "20d"
beta = 0.001
runs = 100
"""
OUTBREAK = '[outbreak]\ntests = { file = "tests.csv", skip_unknown = true }\nruns = 100\n'
LAST_DAY = datetime(2024, 2, 29)
KILLED = """import os, signal, sys, epicore
from epicore.pipeline import steps
setattr(steps, sys.argv[2], lambda *_: os.kill(os.getpid(), signal.SIGKILL))
epicore.run_study(sys.argv[1], direct=True)"""


class Valley:
    """A study whose holdings are called FARM000 and so on."""

    def __init__(self, folder, hook):
        self.folder, self.hook, self.path = folder, hook, folder / "study.toml"
        self.write_records(movements(count=600))
        self.write_study()

    def write_records(self, rows, name="moves"):
        named = [(day, f"FARM{source}", f"FARM{target}", n) for day, source, target, n in rows]
        write_movements(self.folder / "raw" / f"{name}.csv", named)

    def write_study(self, text=STUDY, **settings):
        self.path.write_text(text + notify_section(self.hook.url, **settings))

    def write_positives(self, *nodes):
        rows = [(f"FARM{node}", "2024-02-20", "positive") for node in nodes]
        header, negative = ("holding", "date", "result"), ("FARM050", "2024-02-20", "negative")
        write_rows(self.folder / "tests.csv", [header, negative, *rows])

    def run(self, fails=False):
        """The headings of the messages that a run sends. Their text is kept in `said`."""
        if fails:
            with pytest.raises(epicore.InputError):
                epicore.run_study(self.path, direct=True)
        else:
            epicore.run_study(self.path, direct=True)
        messages = self.hook.take()
        self.said = " ".join(message.body for message in messages)
        return [message.title.removeprefix("Valley: ") for message in messages]


@pytest.fixture
def valley(tmp_path, hook):
    return Valley(tmp_path, hook)


def test_a_failure_is_told_once_without_its_holdings_and_so_is_its_end(valley):
    (bad := valley.folder / "raw" / "FARM007.csv").touch()
    assert valley.run(fails=True) == ["a run failed"]
    assert ("InputError" in valley.said, "FARM" in valley.said) == (True, False)
    assert valley.run(fails=True) == []
    bad = bad.rename(bad.with_name("FARM008.csv"))
    valley.write_study(name_holdings=True)
    assert (valley.run(fails=True), "FARM008" in valley.said) == (["a run failed"], True)
    bad.unlink()
    assert valley.run() == ["runs work again"]
    assert valley.run() == []
    valley.write_study(STUDY + "unheard_of = 1")
    assert valley.run(fails=True) == ["a run failed"]
    valley.write_study()
    assert valley.run() == ["runs work again"]
    assert query(valley.folder / DATABASE, "SELECT count(*) FROM runs") == [(1,)]


def test_a_changed_verdict_and_a_new_doubt_are_told_once_in_the_briefings_words(valley, cli):
    assert valley.run() == []
    valley.write_study(contagious := STUDY.replace("0.001", "0.9"))
    assert valley.run() == ["a verdict has changed"]
    change = "The verdict on fever has changed from “dies out” to “can spread”. The settings"
    assert valley.said.startswith(change)
    assert valley.said.partition("\n")[0] in " ".join(cli("status", valley.path)[1].split())
    state = json.loads(cli("status", valley.path, "--format", "json")[1])
    assert state["changes"]["verdicts"] == [
        {"disease": "fever", "region": "all", "before": "dies out", "now": "can spread"}
        | {"cause": "settings"}
    ]
    [(beta,)] = query(valley.folder / DATABASE, "SELECT beta_crit FROM standings")
    assert [(v["verdict"], v["beta_crit"]) for v in state["verdicts"]] == [("can spread", beta)]

    valley.write_records(movements(count=400))
    assert valley.run() == ["a verdict has changed; a new doubt"]
    assert "where an earlier run had" in valley.said
    valley.write_study(contagious.replace("0.9", "0.8"))
    assert valley.run() == []


def test_a_verdict_that_corrections_move_is_told_with_their_count(valley, cli):
    def write(factor):
        rows = [(day, f"FARM{s}", f"FARM{t}", n * factor) for day, s, t, n in movements(count=600)]
        header = ("permit", "date", "source", "target", "animals")
        numbered = [(f"P{number}", *row) for number, row in enumerate(rows)]
        write_rows(valley.folder / "raw" / "moves.csv", [header, *numbered])
        return len(rows)

    valley.write_study('contacts.movement_id = "permit"\n' + STUDY)
    write(1)
    assert valley.run() == []
    count = write(900)
    assert valley.run() == ["a verdict has changed"]
    assert ("The data moved it." in valley.said, f"{count} corrected" in valley.said) == (
        True,
        True,
    )
    changes = json.loads(cli("status", valley.path, "--format", "json")[1])["changes"]
    assert changes["records"] == {"added": 0, "corrected": count, "withdrawn": 0}


def test_addresses_that_are_added_later_get_no_old_change_and_cause_no_run(valley):
    for text in (STUDY, contagious := STUDY.replace("0.001", "0.9")):
        valley.path.write_text(text)
        valley.run()
    valley.write_study(contagious)
    assert valley.run() == []
    assert query(valley.folder / DATABASE, "SELECT count(*) FROM runs") == [(2,)]


def test_each_new_positive_is_told_and_named_only_on_request(valley):
    text = STUDY.replace("0.001", "0.1") + OUTBREAK
    valley.write_study(text)
    valley.write_positives("001", "002")
    assert valley.run() == ["a new positive"]
    assert "2 holdings are newly positive." in valley.said
    assert ("FARM" in valley.said, "H-" in valley.said) == (False, False)
    valley.write_positives("001", "003", "999")
    assert valley.run() == ["a new positive; a new doubt"]
    assert ("1 holding is newly" in valley.said, "FARM" in valley.said) == (True, False)
    valley.write_positives("001", "999", "998")
    assert valley.run() == ["a new positive"]
    valley.write_study(text, name_holdings=True)
    valley.write_positives("001", "004")
    assert valley.run() == ["a new positive"]
    assert "newly positive: FARM004." in valley.said


def test_stale_data_is_told_once_and_a_monitor_sees_it_without_a_run(valley, cli, monkeypatch):
    def on_day(days):
        set_clock(monkeypatch, LAST_DAY + timedelta(days))

    valley.write_study(stale="14d")
    on_day(14.9)
    assert (valley.run(), cli("status", valley.path, "--check")[0]) == ([], 0)
    on_day(15.1)
    for named in ([valley.path], ["--db", valley.folder / DATABASE]):
        status, line, _ = cli("status", *named, "--check")
        assert (status, line.count("\n"), "2024-02-29" in line) == (1, 1, True)
    status, output, _ = cli("status", valley.path, "--format", "json")
    assert (status, [each["code"] for each in json.loads(output)["problems"]]) == (0, ["stale"])
    assert valley.run() == ["the data is stale"]
    on_day(22)
    valley.write_records(movements(2, 20, range(95, 97)), "planned")
    assert valley.run() == []
    valley.write_records(movements(3, 200, range(60, 80)), "march")
    assert valley.run() == ["the data is no longer stale"]


def test_records_without_dates_age_from_when_they_last_changed(valley, monkeypatch):
    def on_day(days, count, beta):
        set_clock(monkeypatch, LAST_DAY + timedelta(days))
        rows = [(day.timetuple().tm_yday, *rest) for day, *rest in movements(count=count)]
        valley.write_records(rows)
        valley.write_study(STUDY.replace('"20d"', "20").replace("0.001", beta), stale="14d")
        return valley.run()

    assert on_day(0, 600, "0.001") == []
    assert on_day(15, 600, "0.002") == ["the data is stale"]
    assert "have not changed since 2024-02-29" in valley.said
    assert on_day(16, 610, "0.002") == ["the data is no longer stale"]


def test_a_heartbeat_comes_once_in_each_quiet_period(valley, monkeypatch):
    valley.write_study(heartbeat="7d")
    sent = []
    for days in (0, 3, 6.99, 8):
        set_clock(monkeypatch, LAST_DAY + timedelta(days))
        sent.append(valley.run())
    assert sent == [["no news"], [], ["no news"], []]
    valley.write_study(heartbeat="7d", stale="1d")
    assert valley.run() == ["the data is stale"]
    set_clock(monkeypatch, LAST_DAY + timedelta(15))
    assert valley.run() == ["still stale"]


def test_a_failure_is_told_even_if_nothing_can_be_written_or_read(valley):
    (valley.folder / "data").write_text("a file, where the database's folder should be")
    assert valley.run(fails=True) == ["a run failed"]
    (valley.folder / "data").unlink()
    assert valley.run() == []
    (valley.folder / DATABASE).write_text("no database")
    assert valley.run(fails=True) == ["the results cannot be read", "a run failed"]
    assert valley.run(fails=True) == []


def test_a_killed_run_is_told_by_the_next_even_if_that_is_killed_too(valley):
    for step in ("ingest", "publish"):
        done = subprocess.run([sys.executable, "-c", KILLED, valley.path, step])
        assert done.returncode == -signal.SIGKILL
    assert [each.title for each in valley.hook.take()] == ["Valley: a run was killed"]
    assert valley.run() == ["runs work again"]
    stored = query(valley.folder / DATABASE, "SELECT status FROM attempts")
    assert stored == [("killed",), ("killed",), ("finished",)]
