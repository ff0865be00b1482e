"""Opening a database to read: one transaction that changes nothing, and is never committed."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epicore.errors import InputError, RegisterError
from epicore.ingest.addresses import filled_in, refuse_unclear_host
from epicore.ingest.formats.unsupported import DUCKDB, SQLITE, database_kind

if TYPE_CHECKING:
    from sqlalchemy import Engine

Rows = Sequence[Sequence[Any]]
Answer = tuple[list[str], Callable[[int], Rows]]
"""The names of the columns, and a function that gives up to so many further rows."""

_MYSQL = (
    "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ",
    "START TRANSACTION READ ONLY, WITH CONSISTENT SNAPSHOT",
)
_SNAPSHOT = {
    "postgresql": (
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
        "SET LOCAL datestyle = ISO",
        "SET LOCAL cursor_tuple_fraction = 1",  # plan for all rows, not for the first ones
    ),
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "oracle": ("SET TRANSACTION READ ONLY",),
}
_ISOLATION = {"mssql": "SNAPSHOT"}
_PACKAGES = {
    "psycopg": '"epicore-pipeline[postgres]"',
    "psycopg2": "psycopg2-binary",
    "mysqldb": "mysqlclient",
    "mysqlconnector": "mysql-connector-python",
    "mariadbconnector": "mariadb",
}
# Without these, a server that falls silent would hold a run for hours.
_POSTGRES_SECONDS = {"connect_timeout": "30", "keepalives_idle": "60", "keepalives_interval": "10"}
_DUCKDB_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "enable_external_access": False,
}


@dataclass(frozen=True)
class Session:
    """One snapshot of a database."""

    ask: Callable[[str], Answer]
    tables: Callable[[], list[str]]
    """The names of its tables and views, as a query spells them."""


def open_session(database: Path | str) -> AbstractContextManager[Session]:
    """Connect to a file, or to the server at an address. Drivers raise their own errors."""
    if isinstance(database, str):
        return _server(database)
    if not database.is_file():
        raise RegisterError(f"There is no database file {database.absolute()}. Check the path.")
    database.open("rb").close()  # a file that may not be read is not one of another kind
    if (kind := database_kind(database)) not in (SQLITE, DUCKDB):
        raise InputError(f"{database} is neither an SQLite nor a DuckDB database. Check the path.")
    return _sqlite(database) if kind == SQLITE else _duckdb(database)


@contextmanager
def _sqlite(path: Path) -> Iterator[Session]:
    # SQLite takes the server of a Windows share as a part of the path.
    uri = "file://" + path.absolute().as_uri().removeprefix("file:").replace("///", "/", 1)
    with closing(sqlite3.connect(f"{uri}?mode=ro", uri=True, timeout=30)) as connection:
        connection.execute("BEGIN")
        tables = (
            "SELECT printf('\"%w\"', name) FROM sqlite_master "
            "WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
        )
        yield _session_of(connection, tables)


@contextmanager
def _duckdb(path: Path) -> Iterator[Session]:
    import duckdb

    with duckdb.connect(path, read_only=True, config=_DUCKDB_SETTINGS) as connection:
        connection.execute("SET TimeZone = 'UTC'")  # not the zone of this machine
        tables = (
            "SELECT if(table_schema = 'main', '', format('\"{}\".', table_schema)) || "
            "format('\"{}\"', replace(table_name, '\"', '\"\"')) FROM information_schema.tables"
        )
        yield _session_of(connection, tables)


def _session_of(connection: Any, tables: str) -> Session:
    def ask(query: str) -> Answer:
        cursor = connection.execute(query)
        return [column[0] for column in cursor.description], cursor.fetchmany

    return Session(ask, lambda: [name for (name,) in connection.execute(tables).fetchall()])


@contextmanager
def _server(address: str) -> Iterator[Session]:
    import sqlalchemy

    engine = _engine(address)
    with engine.connect() as connection:
        name = engine.dialect.name
        if name not in _SNAPSHOT:
            connection.execution_options(isolation_level=_ISOLATION.get(name, "SERIALIZABLE"))
        for statement in _SNAPSHOT.get(name, ()):
            connection.exec_driver_sql(statement)
        if engine.driver == "psycopg":
            _load_as_text(connection.connection.driver_connection)

        def ask(query: str) -> Answer:
            options = {"stream_results": True, "no_parameters": True}  # a % is no placeholder
            result = connection.exec_driver_sql(query, execution_options=options)
            return list(result.keys()), result.fetchmany

        def tables() -> list[str]:
            found = sqlalchemy.inspect(connection)
            names = [*found.get_table_names(), *found.get_view_names()]
            return list(map(engine.dialect.identifier_preparer.quote, names))

        yield Session(ask, tables)


def _load_as_text(connection: Any) -> None:
    """The server's own text is quicker to take than Python's values, which also lack 'infinity'."""
    from psycopg.pq import Format

    adapters = connection.adapters
    loader = adapters.get_loader(adapters.types["text"].oid, Format.TEXT)
    for kind in ("date", "timestamp", "timestamptz", "int2", "int4", "int8", "uuid", "jsonb"):
        adapters.register_loader(kind, loader)


def _engine(address: str) -> "Engine":
    from sqlalchemy import NullPool, create_engine, make_url
    from sqlalchemy.exc import ArgumentError

    refuse_unclear_host(address)
    try:
        url = make_url(filled_in(address))
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        driver = url.get_driver_name()
    except (ArgumentError, ValueError):
        raise InputError(
            f"{address} is not the address of a kind of database that SQLAlchemy knows. Write it "
            "as in postgresql://user:${REGISTER_PASSWORD}@host:5432/register, or install the "
            "package that has its dialect."
        ) from None
    if driver in ("psycopg", "psycopg2"):
        url = url.set(query={**_POSTGRES_SECONDS, **url.query})
    try:
        return create_engine(url, poolclass=NullPool)
    except ImportError:
        raise InputError(
            f"{address} needs the driver {driver}, which is not installed. Install it with: "
            f"pip install {_PACKAGES.get(driver, driver)}"
        ) from None
