"""Studies that read their register from a database."""

import sqlite3
import sys
import traceback
from contextlib import closing
from urllib.parse import quote

import polars as pl
import pytest

import epicore
from epicore import InputError
from epicore.ingest import ContactOptions, read_contacts
from epicore.ingest.databases import results as fetching
from epicore.study.loading import load_study
from tests.postgres import PASSWORD, VARIABLE, postgres  # noqa: F401
from tests.studies import DATABASE, epicore_process, holdings, movements, query, results

MOVES = pl.DataFrame(movements(), ["date", "source", "target", "animals"], orient="row")
HOLDINGS = pl.DataFrame(holdings(), ["holding", "state", "type"], orient="row")
STUDY = """report.enabled = false
model.mu = ["1/28", 0.01]
monte_carlo.runs = 500

[contacts]
url = "{url}"
query = "select * from moves"

[nodes]
url = "{url}"
query = "select * from holdings"
id = "holding"
region = "state"
type = "type"
"""
SECRET = PASSWORD[:4]
"""What is left of the password however it is escaped."""


@pytest.fixture
def server(postgres):  # noqa: F811
    postgres.load("moves", MOVES)
    postgres.load("holdings", HOLDINGS)
    return postgres


@pytest.fixture
def study(server, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.format(url=server.url))
    return tmp_path / "study.toml"


def run(study):
    return epicore.run_study(study, direct=True)


def after_first_batch(monkeypatch, action):
    """Have something happen while the first query is being read."""
    column, waiting = fetching._column, [action]

    def interrupted(*arguments):
        while waiting:
            waiting.pop()()
        return column(*arguments)

    monkeypatch.setattr(fetching, "BATCH", 100)
    monkeypatch.setattr(fetching, "_column", interrupted)


def files_with_password(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert folder / DATABASE in files
    return [path for path in files if SECRET.encode() in path.read_bytes()]


def test_a_server_gives_the_results_of_the_files_and_failures_leave_them(
    server, study, finished, cli, monkeypatch
):
    with monkeypatch.context() as patched:  # the nodes are read from the contacts' snapshot
        after_first_batch(patched, lambda: server.execute("DELETE FROM holdings"))
        database = run(study).database
    assert results(database) == results(finished)
    published = database.read_bytes()

    def fails(message):
        with pytest.raises(InputError, match=message) as raised:
            run(study)
        assert raised.value.__context__ is None
        status = "".join(cli("status", "--db", database)[1:])
        assert str(raised.value)[:25] in " ".join(status.split())
        assert SECRET not in status + "".join(traceback.format_exception(raised.value))
        assert database.read_bytes() == published
        assert files_with_password(study.parent) == []

    fails("The nodes query returns no rows")
    server.load("holdings", HOLDINGS)
    with monkeypatch.context() as patched:
        patched.setenv(VARIABLE, f"{SECRET} is wrong")
        fails("Connecting to .* password authentication failed")
    with monkeypatch.context() as patched:
        patched.setitem(sys.modules, "psycopg", None)
        fails(r'needs the driver psycopg.*pip install "epicore-pipeline\[postgres\]"')
    try:
        with monkeypatch.context() as patched:
            after_first_batch(patched, server.stop)
            fails("was lost during the contacts query")
        fails("Connecting to .* refused.* that the server is running")
    finally:
        server.start()
    server.load("moves", MOVES.reverse())
    assert not run(study).changed


def test_a_server_corrects_its_rows_and_then_loses_half(server, study, cli):
    server.execute(
        "ALTER TABLE moves ADD permit serial, ADD entered serial, ADD status text DEFAULT 'valid'"
    )
    ordered = 'moves order by entered"\nmovement_id = "permit"'
    study.write_text(study.read_text().replace('moves"', ordered).replace("= 500", "= 0"))
    run(study)
    server.execute(
        "UPDATE moves SET animals = animals + 10 WHERE permit = 5;"
        "INSERT INTO moves SELECT date, source, target, 99, permit FROM moves WHERE permit = 6;"
        "INSERT INTO moves (permit, status) VALUES (7, 'cancelled');"
        "UPDATE moves SET status = status WHERE permit = 6 AND animals < 99"  # now stored last
    )
    database, animals = run(study).database, MOVES["animals"]
    assert query(database, "SELECT added, corrected, withdrawn FROM record_changes") == [(0, 2, 1)]
    total = animals.sum() + 10 + (99 - animals[5]) - animals[6]
    assert query(database, "SELECT sum(weight) FROM contacts") == [(total,)]
    options = load_study(study).contacts.model_copy(update={"query": "table moves"})
    [doubt] = read_contacts(options, study.parent).reading.doubts
    assert doubt.message.code == "unordered_corrections"

    published = database.read_bytes()
    server.execute("DELETE FROM moves WHERE permit % 3 > 0")
    status, _, message = cli("run", study, "--direct")
    assert (status, "Nothing was published" in message) == (2, True)
    assert database.read_bytes() == published


def test_the_types_of_a_server_survive(server, tmp_path):
    rows = """select * from (values
        (timestamptz '2024-03-30 23:00+00', '007', 9007199254740993, 1.234, date 'infinity'),
        (timestamptz '2024-03-31 22:00+00', '012', 44, 2.000, null),
        (timestamptz '2024-03-31 22:00+00', null, 12, 1e3, null)
    ) as moves (date, source, target, weight, valid) where 'a:b' like '%:b';"""
    read = read_contacts(ContactOptions(url=server.url, query=rows), tmp_path)
    assert read.clock.spell(0) == "2024-03-31"  # midnight in the server's zone
    assert read.records.rows() == [(0, "007", "9007199254740993", 1.234), (1, "012", "44", 2)]
    assert read.rejected["line"].to_list() == [3]


def test_a_server_is_only_read(server, monkeypatch):
    monkeypatch.setenv("REGISTER", server.url.replace(f"${{{VARIABLE}}}", quote(PASSWORD, "")))
    server.execute("CREATE SEQUENCE permits")
    with pytest.raises(InputError, match="read-only transaction"):
        epicore.read_network("${REGISTER}", query="select *, nextval('permits') from moves")


def test_init_lists_the_tables_and_writes_a_study_without_the_password(server, cli, tmp_path):
    output = "--output", tmp_path / "study.toml"
    status, _, message = cli("init", server.url, *output)
    assert (status, "holdings, moves" in message, "--query" in message) == (2, True, True)
    queries = "--query", "select * from moves", "--nodes-query", "select * from holdings"
    status, shown, _ = cli("init", server.url, *queries, *output)
    assert (status, f"{MOVES.height:,} used" in shown) == (0, True)
    written = load_study(output[1])
    assert (written.contacts.url, written.nodes.url) == (server.url, server.url)
    assert SECRET not in shown + output[1].read_text("utf-8")


@pytest.mark.slow
def test_no_password_reaches_prefect(study):
    done = epicore_process("run", study, "--details")
    assert done.returncode == 0
    assert list(study.parent.rglob("prefect.db"))
    assert SECRET not in done.stdout + done.stderr
    assert files_with_password(study.parent) == []


def test_a_study_of_an_sqlite_file_from_init_to_an_outbreak(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study, url = tmp_path / "studies" / "study.toml", "sqlite:///register.db"
    with closing(sqlite3.connect("register.db", isolation_level=None)) as register:
        register.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE moves (date, source, target, animals);"
            "CREATE TABLE lab AS SELECT '001' AS holding, '2024-01-20' AS date, 'pos' AS result"
        )
        register.executemany("INSERT INTO moves VALUES (?, ?, ?, ?)", MOVES.cast(pl.String).rows())
        assert cli("init", url, "--query", "select * from moves", "--output", study)[0] == 0
        study.write_text(
            study.read_text("utf-8") + "[monte_carlo]\nruns = 0\n[report]\nenabled = false\n"
            '[outbreak]\ntests = { file = "../register.db", query = "select * from lab" }\n'
            "beta = 0.02\nruns = 100\n",
            "utf-8",
        )
        database = run(study).database
        assert not run(study).changed
        register.execute("INSERT INTO lab VALUES ('002', '2024-01-25', 'neg')")  # only in the log
        assert run(study).changed
    assert query(database, "SELECT file, rows_used FROM input_files ORDER BY ALL") == [
        ("the contacts query", MOVES.height),
        ("the tests query", 2),
    ]
    status, shown, _ = cli("outbreak", "register.db", "--db", database, "--format", "json")
    assert (status, "002" in shown) == (0, True)
