"""The records behind the contacts, and the counts of their changes."""

from datetime import timedelta

import duckdb
import numpy as np
import pytest

import epicore
from epicore.store.sharing.extracts import open_at_run, open_run
from tests.literal_corrections import FIRST, as_text, changes, history, in_place, standing
from tests.studies import query

STUDY = """report.enabled = false
model.mu = "28d"
monte_carlo.runs = 0
[contacts]
files = "moves.csv"
"""
COUNTS = """SELECT added, corrected, withdrawn, entered_period, left_period,
    earliest_time::DATE::VARCHAR FROM record_changes"""
UNEQUAL = """FROM contacts FULL JOIN (
    SELECT step, time, source, target, sum(weight) AS total FROM records GROUP BY ALL
) USING (step, source, target) WHERE weight IS DISTINCT FROM total"""


def run(folder, text, settings=""):
    (folder / "moves.csv").write_text(text)
    (folder / "study.toml").write_text(STUDY + settings)
    return epicore.run_study(folder / "study.toml", direct=True).database


def table(*rows):
    return "permit,date,from,to,animals\n" + "".join(f"{row}\n" for row in rows)


@pytest.mark.parametrize("appends", [True, False], ids=["appended", "in place"])
def test_the_counts_are_those_of_a_literal_register_as_the_window_moves(tmp_path, appends):
    rng = np.random.default_rng(int(appends))
    rows, before, seen = [], None, np.zeros(5)
    for week in range(3):
        rows = history(rng, 120, range(30 + 7 * week), rows)
        window = [str(FIRST + timedelta(day + 7 * week)) for day in (2, 24)]
        settings = 'movement_id = "permit"\nkeep.species = "pig"\nmax_bad_share = 0.5\n'
        settings += f"start = {window[0]}\nend = {window[1]}"
        text = as_text(rows if appends else in_place(rows).values())
        database, now = run(tmp_path, text, settings), standing(rows)
        expected = [changes(before[0], now, before[1], window)] if before else []
        assert query(database, COUNTS) == expected
        seen += expected[0][:5] if expected else 0
        before = now, window
    assert seen.all()
    assert query(database, UNEQUAL) == []
    lines = text.splitlines()
    found = query(database, "SELECT line, movement_id, time::DATE, source, target FROM records")
    assert len(found) == sum(window[0] <= each[0] <= window[1] for each in now.values())
    for line, permit, day, source, target in found:
        assert lines[line - 1].startswith(f"{permit or ''},{day},{source},{target},")


def test_every_output_gives_the_changes_in_the_same_words(tmp_path, cli):
    rows = [f"P{day},2024-01-0{day},{'ABC'[day % 3]},{'BCA'[day % 3]},5" for day in range(1, 9)]
    run(tmp_path, table(*rows), 'movement_id = "permit"')
    rows = [*rows[1:3], *rows[4:], "P6,2024-01-07,A,B,5", "P9,2024-01-09,A,B,5"]
    (tmp_path / "moves.csv").write_text(table(*rows))
    words = (
        "1 record was added, 1 corrected and 1 withdrawn. The earliest correction or withdrawal "
        "goes back to 4 January 2024, 5 days before the period's end. As the period moved, 1 left"
    )
    for command in (("run", "--direct"), ("status",)):
        assert words in " ".join(cli(*command, tmp_path / "study.toml")[1].split())
    database = run(tmp_path, table(*rows), 'movement_id = "permit"\nweight = "none"')
    assert query(database, COUNTS) == []
    epicore.prune(database, keep=1, remove=True)
    assert query(database, "SELECT run_id FROM all_runs.record_changes") == [(2,)]
    assert query(database, "SELECT count(*) FROM records") == [(7,)]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("t,i,j,end\n1,A,B,4\n2,B,A,3\n2,B,C,6\n", "directed = false\ntime_unit = 'd'"),
        ("t,i,j,directed\n1,A,B,true\n1,A,B,false\n2,B,C,false\n", "time_unit = 'd'"),
        ("lom,holding,event,date\nx,A,off,2024-01-01\nx,B,on,2024-01-02\n", ""),
    ],
    ids=["undirected spells", "both ways", "notifications"],
)
def test_records_add_up_to_contacts_without_identifiers(tmp_path, text, settings):
    database = run(tmp_path, text, settings)
    assert query(database, UNEQUAL) == []
    assert query(database, "SELECT DISTINCT movement_id, file FROM records") == [
        (None, "moves.csv")
    ]


def test_an_earlier_or_pseudonymised_run_says_why_it_has_no_records(tmp_path, cli):
    for animals in (5, 6):
        database = run(tmp_path, table(f"P1,2024-01-01,A,B,{animals}"), 'movement_id = "permit"')
    with open_at_run(database, 1) as connection:
        for asked in ("FROM records", "SELECT count(*) FROM records", UNEQUAL):
            with pytest.raises(duckdb.Error, match="latest run only"):
                connection.execute(asked).fetchall()
    with open_run(database, key=b"0123456789abcdef") as shared:
        for name in ("records", "all_runs.whole_records", "all_runs.known_records"):
            assert shared.execute(f"FROM {name}").fetchall() == []
        assert shared.execute("SELECT corrected FROM record_changes").fetchall() == [(1,)]
    export = ("export", "--db", database, "--view", "records", "-o", tmp_path / "out")
    status, _, error = cli(*export, "--pseudonymise")
    assert (status, "withheld under pseudonyms" in " ".join(error.split())) == (2, True)
    assert cli(*export)[0] == 0
