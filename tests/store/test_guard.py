"""`epicore sql` writes no file and changes no setting that could."""

import pytest


@pytest.mark.parametrize(
    "sql",
    [
        "EXPLAIN ANALYZE COPY (SELECT 1) TO 'x.csv'",
        "/* ü */ explain (analyze) copy nodes to 'x.csv'",
        "PREPARE saving AS COPY nodes TO 'x.csv'; EXECUTE saving",
        "WITH saved AS (COPY nodes TO 'x.csv') SELECT 1",
        "COPY (PIVOT nodes ON region USING count(*)) TO 'x.csv'",
        "EXPLAIN ANALYZE COPY (PIVOT nodes ON region USING count(*)) TO 'x.csv'",
        "SET autoinstall_known_extensions = true",
        "SET log_query_path = 'queries.log'",
        "CALL enable_profiling(format = 'json', save_location = 'profile.json')",
        "CREATE SECRET (TYPE http)",
    ],
)
def test_what_could_write_a_file_is_refused(cli, finished, tmp_path, monkeypatch, sql):
    monkeypatch.chdir(tmp_path)
    status, _, messages = cli("sql", f"{sql}; SELECT 1", "--db", finished)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "only reads" in messages or "locked" in messages


@pytest.mark.parametrize(
    ("sql", "answer"),
    [
        ("EXPLAIN ANALYZE SELECT count(*) FROM nodes", "Total Time"),
        ("SELECT 'COPY x TO y' AS copy, 1 AS secret -- (COPY nodes TO 'x')", "COPY x TO y"),
        ("SET VARIABLE n = 41; SET TimeZone = 'UTC'; SELECT getvariable('n') + 1", "42"),
        ("CREATE TEMP TABLE mine AS FROM 'mine.csv'; FROM mine", "Kuh"),
        ("PREPARE asking AS SELECT $1 + 1; EXECUTE asking(41)", "42"),
        ("PIVOT nodes ON region USING count(*) GROUP BY type", "north"),
    ],
)
def test_what_only_reads_is_answered(cli, finished, tmp_path, monkeypatch, sql, answer):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("animal\nKuh\n")
    status, output, messages = cli("sql", sql, "--db", finished)
    assert (status, messages) == (0, "")
    assert answer in output
