"""Running the queries of some sections, those on one database within one snapshot."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from epicore.errors import InputError, RegisterError
from epicore.ingest.addresses import file_in, filled_in, without_secrets
from epicore.ingest.formats.files import InMemory, find_files
from epicore.ingest.formats.unsupported import database_kind
from epicore.ingest.options import SourceOptions

if TYPE_CHECKING:
    from epicore.ingest.databases.connections import Session

_TABLES_SHOWN = 30


def database_of(options: SourceOptions, base: Path) -> Path | str | None:
    """The database file that a section reads, or the server's address, or None if it has files."""
    if options.url:
        file = file_in(filled_in(options.url))
        return options.url if file is None else (base / Path(file).expanduser()).resolve()
    path, *others = find_files(options.paths, base)
    if not others and database_kind(path):
        return path.resolve()
    if options.query:
        raise InputError(
            f"query needs a database, and {' and '.join(options.paths)} is not one SQLite or "
            "DuckDB file. Name such a file, give url, or leave the query out."
        )
    return None


def query_result(options: SourceOptions, base: Path) -> InMemory | None:
    """The rows of a section that reads a database."""
    return query_results([options], base).get(options.section)


def query_results(sections: Sequence[SourceOptions], base: Path) -> Mapping[str, InMemory]:
    """The rows of each section that reads a database, by the section's name."""
    asking: dict[Path | str, list[SourceOptions]] = {}
    for options in sections:
        if database := database_of(options, base):
            asking.setdefault(database, []).append(options)
    return {key: rows for each in asking.items() for key, rows in _results(*each).items()}


def _results(database: Path | str, sections: list[SourceOptions]) -> dict[str, InMemory]:
    from epicore.ingest.databases.connections import open_session
    from epicore.ingest.databases.results import as_file  # PyArrow is slow to import

    results, name = {}, None
    try:
        with open_session(database) as session:
            for options in sections:
                name = f"the {options.section} query"
                query = options.query or _only_table(session, database, options.section)
                results[options.section] = as_file(name, session.ask(query), options.order_counts)
        return results
    except (InputError, MemoryError) as error:
        error.__context__ = None
        raise
    except Exception as error:  # each driver has its own
        message = _explained(error, database, name)
    raise RegisterError(message)  # Within the except clause, the driver's error would come along.


def _only_table(session: "Session", database: Path | str, section: str) -> str:
    tables = sorted(session.tables())
    if len(tables) == 1:
        return f"select * from {tables[0]}"
    more = f" and {len(tables) - _TABLES_SHOWN:,} more" * (len(tables) > _TABLES_SHOWN)
    has = f"the tables {', '.join(tables[:_TABLES_SHOWN])}{more}" if tables else "no table in view"
    raise InputError(
        f"{database} has {has}. Say which rows are the {section} with a query, such as "
        '"select * from name_of_table".',
        setting="query",
    )


def _explained(error: Exception, database: Path | str, name: str | None) -> str:
    """What went wrong, in the driver's words. `name` is the query that was running, if any."""
    cause = str(getattr(error, "orig", None) or error)
    if isinstance(database, str):
        cause = without_secrets(cause, database)
    cause = " ".join(cause.split("\nLINE ")[0].split("\n\t")[0].split()).rstrip(".?")
    if name is None and isinstance(database, Path):
        return f"{database} cannot be opened: {cause}. Close any program that is writing to it."
    if name is None:
        return (
            f"Connecting to {database} failed: {cause}. Check the address, the user and the "
            "password, and that the server is running."
        )
    if getattr(error, "connection_invalidated", False):
        return (
            f"The connection to {database} was lost during {name}: {cause}. None of its rows "
            "were used. Run again when the server is back."
        )
    return f"{name.capitalize()} failed on {database}: {cause}."
