"""The options that several commands share, and what they stand for."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from epicore.cli.terminal import tell
from epicore.errors import InputError

if TYPE_CHECKING:
    from epicore.study.sections import Study

StudyFile = Annotated[
    Path | None, typer.Argument(metavar="[STUDY]", help="A study file, in place of --db.")
]
Database = Annotated[
    Path | None,
    typer.Option("--db", help="The database. Default: that of ./study.toml, or the usual path."),
]
RunId = Annotated[int | None, typer.Option("--run", help="The run's number. Default: the latest.")]
TableOrJson = Annotated[
    Literal["table", "json"], typer.Option("--format", help="How to write the answer.")
]
Pseudonymise = Annotated[
    bool,
    typer.Option(
        "--pseudonymise",
        "--pseudonymize",
        help="Replace identifiers, and drop exact coordinates and raw rows.",
    ),
]
KeyFile = Annotated[
    Path | None, typer.Option(help="The pseudonyms' secret. Default: a file beside the database.")
]


def locate(database: Path | None, study: Path | None = None) -> Path:
    return locate_with_study(database, study)[0]


def locate_with_study(database: Path | None, study: Path | None) -> "tuple[Path, Study | None]":
    """The database, and the study if that is what named it."""
    from epicore.study.loading import load_study
    from epicore.study.sections import DEFAULT_DATABASE

    if database and study:
        raise InputError("Give either a study file or --db, not both.")
    # The shells of Windows leave ~ to the program.
    database, study = (p and Path(os.path.expanduser(p)) for p in (database, study))  # noqa: PTH111
    if study and study.suffix in (".duckdb", ".db"):
        return study, None
    if database is None and (study or Path("study.toml").is_file()):
        loaded = load_study(study or "study.toml")
        return loaded.database_path, loaded
    return database or Path(DEFAULT_DATABASE), None


def pseudonyms_key(database: Path, pseudonymise: bool, key_file: Path | None) -> bytes | None:
    from epicore.store.connections import require_database
    from epicore.store.sharing.pseudonyms import pseudonym_key

    if not pseudonymise:
        if key_file:
            raise InputError("--key-file has no effect without --pseudonymise. Add that flag.")
        return None
    require_database(database)
    key, path = pseudonym_key(database, key_file)
    tell(f"The pseudonyms follow from the key in {path}. Keep it, and do not share it.")
    return key
