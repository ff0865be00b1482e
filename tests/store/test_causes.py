"""What moved a verdict: the data, the settings or the version."""

import json
import shutil
from collections import Counter

import pytest

import epicore
from epicore.report.briefing.changes import change_lines, changed_verdicts
from epicore.store.changes import threshold_changes
from epicore.store.connections import open_writable
from epicore.store.queries import view_rows
from epicore.store.sharing.extracts import open_run
from tests import trade
from tests.studies import query
from tests.trade import circle, disease

QUIET, BUSY = circle(), circle(moves=4500)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """The database, and its runs' numbers. The busy trade has the lower threshold."""
    folder = tmp_path_factory.mktemp("causes")
    quiet, busy = (
        epicore.threshold(
            epicore.read_network(trade.write(folder, rows, "").with_name("moves.csv")), mu="28d"
        ).beta
        for rows in (QUIET, BUSY)
    )
    assert busy < quiet / 2
    low, middle, high = busy * 0.8, quiet * 0.8, quiet * 1.2
    # Each run has three diseases, so that one pair of runs shows several causes.
    old = disease(middle, name="a") + disease(low, name="b") + disease(middle, name="c")
    new = disease(high, name="a") + disease(middle, name="b") + disease(middle * 1.01, name="c")
    longer = disease(middle, "90d", name="a")
    runs = {
        "first": (QUIET, old),
        "new beta": (QUIET, new),
        "new data": (BUSY, old),
        "both": (BUSY, new),
        "data and periods": (BUSY, longer),
    }
    for rows, text in runs.values():
        database = epicore.run_study(trade.write(folder, rows, text), direct=True).database
    return database, {name: number for number, name in enumerate(runs, 1)}


def causes(database, before, after, key=None):
    with open_run(database, key=key) as connection:
        run = view_rows(connection, "runs").filter(run_id=after).row(0, named=True)
        moves = threshold_changes(connection, run, before)
    return {now.mu_label: moves.cause(was, now) for was, now in changed_verdicts(moves)}


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        ("new beta", {"a": "settings"}),
        ("new data", {"a": "data", "c": "data"}),
        ("both", {"a": "either", "b": "together", "c": "data"}),
        ("data and periods", {"a": "unknown"}),
    ],
)
def test_the_cause_is_worked_out_or_left_open(history, run, expected):
    database, numbers = history
    assert causes(database, 1, numbers[run]) == expected


def test_pseudonyms_do_not_hide_that_the_periods_changed(history):
    database, numbers = history
    assert causes(database, 1, numbers["data and periods"], b"k" * 16) == {"a": "unknown"}


@pytest.mark.slow
def test_another_version_is_never_a_changed_risk(history, tmp_path, cli):
    database, numbers = history
    copy, later = shutil.copy(database, tmp_path), numbers["new data"]
    with open_writable(copy) as connection:
        connection.execute(
            """UPDATE all_runs.runs SET versions = '{"epicore": "0.0.1"}' WHERE run_id < ?""",
            [later],
        )
    assert set(causes(tmp_path / database.name, 1, later).values()) == {"unknown"}
    with open_run(tmp_path / database.name, later) as connection:
        said = " ".join(change_lines(connection))
    assert "with a change in epicore's version the risk need not have" in said
    assert "risk has risen" not in said

    # This version gives that run's verdicts again, except the one that is edited here.
    with open_writable(copy) as connection:
        connection.execute(
            "UPDATE all_runs.lowest_thresholds SET beta_crit = NULL, small_beta = beta_crit / 2 "
            "WHERE run_id = 1 AND mu_label = 'c'"
        )
    changed = compared(cli, copy, 1, later)["verdicts"]["changed"]
    assert {each["disease"]: each["cause"] for each in changed} == {"a": "data", "c": "unknown"}


def test_another_reading_of_the_same_files_is_no_changed_risk(tmp_path):
    rows = [(*row[:3], 5) for row in QUIET]
    for head in (trade.HEAD + 'contacts.weight = "none"\n', trade.HEAD):
        study = trade.write(tmp_path, rows, disease(0.06), head=head)
        database = epicore.run_study(study, direct=True).database
    assert query(database, "SELECT count(DISTINCT graph_id) FROM runs") == [(2,)]
    said = trade.answers(study)
    assert "to “can spread”. The settings moved it, not the data." in said
    assert "which is no change in the risk" in said


def compared(cli, database, before, after):
    code, output, messages = cli("compare", before, after, "--db", database, "--format", "json")
    assert code == 0, messages
    return json.loads(output)


@pytest.mark.slow
def test_compare_works_out_what_the_stored_results_leave_open(history, cli, tmp_path):
    """The busy trade and the longer period each pass the threshold, as the runs between show."""
    database, numbers = history
    found = compared(cli, database, 1, last := numbers["data and periods"])
    assert [each["cause"] for each in found["verdicts"]["changed"]] == ["either"]
    assert {each["disease"] for each in found["verdicts"]["in_one_run"]} == {"b", "c"}
    assert {"key": "diseases.a.infectious.default", "before": "28d", "after": "90d"} in found[
        "settings"
    ]
    assert [each["file"] for each in found["inputs"]] == ["moves.csv"]
    old, new = (Counter(row[:3] for row in rows) for rows in (QUIET, BUSY))
    counts = [found["contacts"][key] for key in ("added", "removed", "reweighted")]
    assert counts == [
        len(new.keys() - old),
        len(old.keys() - new),
        sum(old[k] != new[k] for k in old.keys() & new),
    ]

    epicore.prune(copy := shutil.copy(database, tmp_path), keep=1, remove=True)
    code, output, _ = cli("compare", 1, last, "--db", copy)
    assert code == 0
    assert "the two runs do not show which moved it" in trade.flat(output)
    assert "cannot be compared: run 1 has been pruned" in output
