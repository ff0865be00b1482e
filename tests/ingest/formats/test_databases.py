import sqlite3
from contextlib import closing

import duckdb
import pytest

from epicore import InputError


@pytest.mark.parametrize(
    ("connect", "kind", "advice"),
    [
        (duckdb.connect, "a DuckDB", "COPY"),
        (
            lambda path: duckdb.connect(path, config={"storage_compatibility_version": "latest"}),
            "a DuckDB",
            "COPY",
        ),
        (sqlite3.connect, "an SQLite", "sqlite3 -header"),
    ],
)
def test_a_database_is_named_with_a_way_to_export_it(read, tmp_path, connect, kind, advice):
    with closing(connect(tmp_path / "register.db")) as connection:
        connection.execute("CREATE TABLE moves AS SELECT 1 AS t")
    with pytest.raises(InputError, match=f"is {kind} database.*{advice}"):
        read((tmp_path / "register.db").read_bytes())


def test_other_binary_files_are_not_blamed_on_their_encoding(read):
    with pytest.raises(InputError, match="is not text"):
        read(b"\x81\x8d\0\x07" + bytes(range(1, 256)))
