"""`epicore report` and `epicore export`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from epicore.cli.options import (
    Database,
    KeyFile,
    Pseudonymise,
    RunId,
    StudyFile,
    locate,
    pseudonyms_key,
)
from epicore.cli.terminal import show, tell
from epicore.errors import EpicoreError, InputError

Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Default: beside the database.")
]


def report(
    study: StudyFile = None,
    database: Database = None,
    run: RunId = None,
    output: Output = None,
    figures: Annotated[bool, typer.Option(help="Also write each figure as PDF and PNG.")] = True,
    pseudonymise: Pseudonymise = False,
    key_file: KeyFile = None,
    form: Annotated[
        Literal["pdf", "png"] | None,
        typer.Option("--format", help="Write the figures in this format only."),
    ] = None,
    sweeps: Annotated[bool, typer.Option(help="Also write each sweep's own figures.")] = False,
) -> None:
    """Build a run's HTML report again, and then its figures for papers."""
    from epicore.cli.progress import TerminalProgress
    from epicore.pipeline.reporting import write_figures
    from epicore.report.files import FORMATS, FigureFolder, figure_folder, output_path
    from epicore.report.page import build_page

    path = locate(database, study)
    output = output or output_path(path, "report.html", run, pseudonymise)
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output {output} must be a file that ends in .html.")
    if form and not figures:
        raise InputError("--format is that of the figures, so it cannot go with --no-figures.")
    formats = [form] if form else FORMATS
    folder = FigureFolder(figure_folder(output), formats, on_request=sweeps) if figures else None
    key = pseudonyms_key(path, pseudonymise, key_file)
    with _writing(output):
        build_page(path, output, folder, run, key)
    show(f"Report: {output}")
    if folder is not None:
        try:
            sys.stdout.flush()
        finally:
            write_figures(folder, TerminalProgress())


def export(
    study: StudyFile = None,
    database: Database = None,
    run: RunId = None,
    output: Output = None,
    form: Annotated[
        Literal["parquet", "csv", "xlsx"], typer.Option("--format", help="The type of the files.")
    ] = "parquet",
    view: Annotated[
        list[str] | None, typer.Option(help="A view to export. Repeatable. Default: all results.")
    ] = None,
    pseudonymise: Pseudonymise = False,
    key_file: KeyFile = None,
) -> None:
    """Write a run's results as Parquet, CSV or xlsx.

    Parquet and CSV fill a folder with a file for each view; xlsx is one workbook, which opens on
    the run's answers unless --view is given.
    """
    from epicore.report.briefing import answer_rows
    from epicore.report.files import output_path
    from epicore.report.source import Source
    from epicore.store.sharing import exporting
    from epicore.store.sharing.extracts import open_run

    path = locate(database, study)
    with open_run(path, run, pseudonyms_key(path, pseudonymise, key_file)) as connection:
        frames = exporting.exported_rows(connection, view or [], pseudonymise)
        opens_on_answers = form == "xlsx" and not view
        answers = answer_rows(Source(connection, pseudonymise)) if opens_on_answers else None
    output = output or output_path(path, "xlsx" if form == "xlsx" else "export", run, pseudonymise)
    if form == "xlsx" and output.suffix.lower() != ".xlsx":
        output /= "results.xlsx"
    folder = output.parent if form == "xlsx" else output
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder with --output.")
    with _writing(output):
        folder.mkdir(parents=True, exist_ok=True)
        if form == "xlsx":
            exporting.write_workbook(frames, output, answers)
        else:
            (exporting.write_csv if form == "csv" else exporting.write_parquet)(frames, folder)
            if others := {file.name for file in folder.iterdir()} - {f"{v}.{form}" for v in frames}:
                tell(f"Warning: {folder} also holds older files, such as {min(others)}.")
    show(f"Exported {len(frames)} view{'' if len(frames) == 1 else 's'} to {output}")


@contextmanager
def _writing(output: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EpicoreError(
            f"{output} cannot be written ({error.strerror or error}). Close it if it is open, or "
            "name another place with --output."
        ) from error
