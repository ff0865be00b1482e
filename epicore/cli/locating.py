"""How commands that read a database are told where it is."""

import os
from pathlib import Path
from typing import Annotated

import typer

from epicore.errors import InputError

StudyFile = Annotated[
    Path | None, typer.Argument(metavar="[STUDY]", help="A study file, in place of --db.")
]
Database = Annotated[
    Path | None,
    typer.Option("--db", help="The database. Default: that of ./study.toml, or the usual path."),
]
RunId = Annotated[int | None, typer.Option("--run", help="The run's number. Default: the latest.")]


def locate(database: Path | None, study: Path | None = None) -> Path:
    from epicore.study.loading import load_study
    from epicore.study.sections import DEFAULT_DATABASE

    if database and study:
        raise InputError("Give either a study file or --db, not both.")
    # The shells of Windows leave ~ to the program.
    database, study = (p and Path(os.path.expanduser(p)) for p in (database, study))  # noqa: PTH111
    if study and study.suffix in (".duckdb", ".db"):
        return study
    if database is None and (study or Path("study.toml").is_file()):
        return load_study(study or "study.toml").database_path
    return database or Path(DEFAULT_DATABASE)
