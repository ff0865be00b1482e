"""Records that shrink sharply are a doubt until they come back or the user accepts them."""

import sqlite3
from contextlib import closing

import pytest

import epicore
from tests.studies import STUDY, movements, query, write_movements

QUICK = STUDY.replace("runs = 500", "runs = 0").replace(", 0.01]", "]")


def doubts_after(study, text=QUICK, rows=None, **options):
    study.write_text(text)
    if rows is not None:
        write_movements(study.parent / "raw" / "moves.csv", rows)
    database = epicore.run_study(study, direct=True, **options).database
    return [message for (message,) in query(database, "SELECT message FROM doubts")]


def test_half_the_records_are_in_doubt_until_they_are_accepted(published):
    rows = movements()
    half = rows[: len(rows) // 2]
    [doubt] = doubts_after(published, rows=half)
    assert f"{len(half)} records, but gave {len(rows):,} in run 1: 50% fewer" in doubt
    assert "accept_records_of_run = 2 " in doubt
    assert doubts_after(published) == [doubt]
    [forced] = doubts_after(published, force=True)
    assert "in run 1" in forced
    [database] = published.parent.rglob("*.duckdb")
    assert query(database, "SELECT code, message FROM findings WHERE level = 'doubt'") == [
        ("fewer_records", forced)
    ]
    epicore.prune(database, keep=1, remove=True)
    assert len(doubts_after(published, f'name = "other"\n{QUICK}')) == 1
    accepting = f"accept_records_of_run = 2\n{QUICK}"
    assert doubts_after(published, accepting) == []
    [again] = doubts_after(published, accepting, half[::2])
    assert "in run 5" in again


def test_the_doubt_ends_when_most_records_are_back(published):
    rows = movements()
    assert doubts_after(published, rows=rows[: len(rows) * 3 // 4])
    assert not doubts_after(published, rows=rows[: len(rows) * 9 // 10])


@pytest.mark.parametrize("cause", ["setting", "node table"])
def test_other_causes_count_too(published, cause):
    text, holdings = QUICK, published.with_name("holdings.csv")
    if cause == "setting":
        text = QUICK.replace("[contacts]", '[contacts]\nend = "2024-01-20"')
    else:
        holdings.write_text("".join(holdings.read_text().splitlines(keepends=True)[:41]))
    [doubt] = doubts_after(published, text)
    assert doubt.startswith(
        "The contact files" if cause == "setting" else "The node table gives 40"
    )


def test_a_database_that_has_lost_half_its_rows_publishes_nothing_until_that_is_accepted(tmp_path):
    def run_on(count, accepting=""):
        with closing(sqlite3.connect(tmp_path / "register.db")) as register, register:
            register.execute("DROP TABLE IF EXISTS moves")
            register.execute("CREATE TABLE moves (date, source, target)")
            rows = [(f"2024-01-{n % 9 + 1:02}", f"H{n % 5}", f"H{n % 5 + 1}") for n in range(count)]
            register.executemany("INSERT INTO moves VALUES (?, ?, ?)", rows)
        text = 'report.enabled = false\nmodel.mu = 0.1\ncontacts.url = "sqlite:///register.db"\n'
        (tmp_path / "study.toml").write_text(f"{text}contacts.directed = true\n{accepting}")
        return epicore.run_study(tmp_path / "study.toml", direct=True).database

    database = run_on(100)
    before = database.read_bytes()
    with pytest.raises(epicore.InputError, match=r"50 rows, but gave 100 in run 1.*_of_run = 2 "):
        run_on(50)
    assert database.read_bytes() == before
    assert query(run_on(50, "accept_records_of_run = 2"), "SELECT kind FROM doubts") == []
    with pytest.raises(epicore.InputError, match="in run 2"):
        run_on(25, "accept_records_of_run = 2")
    assert query(run_on(30), "SELECT kind FROM doubts") == [("fewer_records",)]
