import gzip
import sqlite3
import traceback
from contextlib import closing

import duckdb
import polars as pl
import pytest

import epicore
from epicore import InputError
from epicore.ingest import ContactOptions, NodeOptions, read_contacts, read_nodes
from epicore.ingest.addresses import refuse_unclear_host
from epicore.ingest.databases import results
from epicore.ingest.databases.queries import query_result

MOVES = """
CREATE TABLE moves (date DATE, source TEXT, target BIGINT, weight DECIMAL(9, 3));
INSERT INTO moves VALUES ('2024-03-01', '007', 9007199254740993, 1.234),
    ('2024-03-02', '012', 44, 2), ('2024-03-04', '044a', 12, NULL);
"""


def write(path, script):
    with closing((duckdb if path.suffix == ".duckdb" else sqlite3).connect(path)) as connection:
        getattr(connection, "executescript", connection.execute)(script)
    return path


@pytest.fixture(params=["sqlite", "duckdb"])
def register(request, tmp_path):
    return write(tmp_path / f"the #1 register.{request.param}", MOVES)


def contacts(register, **options):
    return read_contacts(ContactOptions(**{"files": register.name} | options), register.parent)


def test_types_survive_by_name_and_by_address_and_the_file_is_left_alone(register, monkeypatch):
    monkeypatch.setattr(results, "BATCH", 2)  # the last batch has only a null for a weight
    before = register.read_bytes()
    address = {"files": [], "url": f"{register.suffix[1:]}:///{register.name}"}
    for options in ({}, address, {"query": "select * from moves where source like '%'; -- all"}):
        read = contacts(register, **options)
        assert read.records.rows() == [(0, "007", "9007199254740993", 1.234), (1, "012", "44", 2)]
        assert read.rejected.select("file", "line", "reason").rows() == [
            ("the contacts query", 3, "missing weight")
        ]
    assert list(register.parent.iterdir()) == [register]
    assert register.read_bytes() == before


def test_several_tables_are_listed_to_choose_from(register):
    write(register, "CREATE TABLE \"my farms\" AS SELECT '007' AS id, 'north' AS region")
    with pytest.raises(InputError, match=r"has the tables .*moves.*Say which rows") as raised:
        contacts(register)
    assert '"my farms"' in str(raised.value)
    options = NodeOptions(file=register, query='select * from "my farms"')
    assert read_nodes(options, register.parent).nodes["node", "region"].rows() == [("007", "north")]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("select * from moves where 1 = 0", "The contacts query returns no rows"),
        ("select * from mvs", "The contacts query failed on .*mvs"),
        ("delete from moves", "one statement that reads"),
        ("select 1; delete from moves", "one statement that reads"),
        ("with a as (select 1) delete from moves", "failed on .*read-?only"),
    ],
)
def test_a_query_that_cannot_be_used_is_explained(register, query, message):
    with pytest.raises(InputError, match=message):
        epicore.read_network(register, query=query)
    assert contacts(register).files["rows_read"][0] == 3


def test_duckdb_keeps_instants_and_loads_no_extension(tmp_path):
    path = write(tmp_path / "a.duckdb", MOVES)
    late = "select timestamptz '2024-03-01 23:30:00-02' AS time, 'a' AS source, 'b' AS target"
    assert contacts(path, query=late).clock.spell(0).startswith("2024-03-02")
    with pytest.raises(InputError, match="extension"):
        contacts(path, query="select stem('cows', 'english')")


def test_a_column_of_sqlite_may_mix_types(tmp_path):
    script = "CREATE TABLE t (t, source, target); INSERT INTO t VALUES (1, 7.0, 'b'), (2, 'b', 7)"
    read = contacts(write(tmp_path / "a.sqlite", script))
    assert read.records["source", "target"].rows() == [("7", "b"), ("b", "7")]


def test_the_checksum_follows_the_rows_and_not_their_order(tmp_path):
    path = write(tmp_path / "a.sqlite", MOVES)

    def checksum(rows):
        return query_result(ContactOptions(files=path, query=f"values {rows}"), tmp_path).sha256

    assert checksum("(1, 2), (3, 4)") == checksum("(3, 4), (1, 2)")
    others = ["(1, 2), (3, 4)", "(1, 4), (3, 2)", "(2, 1), (4, 3)", "(1, 2), (3, 4), (3, 4)"]
    assert len(set(map(checksum, others))) == len(others)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("sqlite:///absent.db", {}, "There is no database file"),
        ("sqlite:///moves.csv", {}, "neither an SQLite nor a DuckDB"),
        ("moves.csv", {"query": "select 1"}, "query needs a database"),
        (pl.DataFrame({"a": [1]}), {"query": "select 1"}, "query needs a database"),
        (["moves.csv", "sqlite:///a.db"], {}, "not both"),
        ("sqlite:///a.db", {"sheet": 2}, "sheet is a setting for files"),
        ("postgresql://vet:${NOT_SET}@127.0.0.1/a", {}, "variable NOT_SET, which is not set"),
        ("nosuch://127.0.0.1/a", {}, "not the address of a kind of database"),
    ],
)
def test_a_source_that_cannot_be_used_is_explained(tmp_path, monkeypatch, source, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "moves.csv").write_text("1,a,b\n")
    with pytest.raises(InputError, match=message):
        epicore.read_network(source, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["moves.csv"]


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://vet:{}@127.0.0.1/a",
        "postgresql://vet:@{}@127.0.0.1/a",
        "postgresql://vet@127.0.0.1/a?password={}",
        "mssql+pyodbc:///?odbc_connect=UID%3Dvet%3BPWD%3D{}",
    ],
)
def test_a_written_password_is_refused_and_not_repeated(form, cli, tmp_path):
    address, study = form.format("Zq7x"), tmp_path / "study.toml"
    with pytest.raises(InputError, match="holds a password") as raised:
        epicore.read_network(address)
    said = [*traceback.format_exception(raised.value), str(raised.value.__context__)]
    for key in ("contacts.url", "contacts.files", "nodes.url", "outbreak.tests"):
        files = "" if key.startswith("contacts") else 'contacts.files = "a.csv"'
        study.write_text(f'{key} = "{address}"\nmodel.mu = 0.1\n{files}')
        status, *messages = cli("run", study)
        assert (status, "holds a password" in messages[1]) == (2, True)
        said += messages
    assert "Zq7x" not in "".join(said)


def test_no_part_of_a_password_is_taken_for_the_host(monkeypatch):
    monkeypatch.setenv("REGISTER", "postgresql://vet:a@127.0.0.1/Zq7x@127.0.0.1/a")
    with pytest.raises(InputError, match=r"^The address in \$\{REGISTER\} has more than one @"):
        refuse_unclear_host("${REGISTER}")


def test_a_database_in_an_archive_is_refused(read, register):
    with pytest.raises(InputError, match=r"database\. Name it alone"):
        read(gzip.compress(register.read_bytes()))


def test_other_binary_files_are_not_blamed_on_their_encoding(read):
    with pytest.raises(InputError, match="is not text"):
        read(b"\x81\x8d\0\x07" + bytes(range(1, 256)))
