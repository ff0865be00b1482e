"""`epicore replay` and `epicore study`."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epicore.cli.options import Database, StudyFile, TableOrJson, locate
from epicore.cli.terminal import show, show_table, tell

if TYPE_CHECKING:
    from epicore.pipeline.replaying import Replay
    from epicore.store.checking import ResultCheck

Run = Annotated[int, typer.Argument(metavar="RUN", help="The run's number.")]


def replay(
    run: Run,
    study: StudyFile = None,
    database: Database = None,
    form: TableOrJson = "table",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="Write a copy of the database in which the run has all its rows."
        ),
    ] = None,
) -> None:
    """Compute a run again from the database alone, and say whether each result is the same.

    The exit status is 1 if one differs. The database is never changed.
    """
    from epicore.cli.progress import TerminalProgress
    from epicore.pipeline import replaying
    from epicore.store.restoring import require_new_file, write_restored

    path = locate(database, study)
    if output:
        require_new_file(output)
    found = replaying.replay(path, run, TerminalProgress())
    if form == "json":
        answer = {
            "run": run,
            "same": not found.differing,
            "versions": [change.as_json() for change in found.versions],
            "results": list(map(asdict, found.checks)),
        }
        show(json.dumps(answer, indent=2))
    else:
        _show(found)
    if output and any(check.by_checksum for check in found.differing):
        tell(f"{output} was not written, since the rows are not those that the run had.")
    elif output:
        write_restored(path, output, run, found.tables)
        tell(f"In {output}, run {run} has all its rows. Read it with --db and --run {run}.")
    if found.differing:
        raise typer.Exit(1)


def _show(found: Replay) -> None:
    cells = [[c.result, f"{c.rows:,}", c.outcome, _detail(c)] for c in found.checks]
    show_table(["result", "rows", "outcome", ""], cells, left=(0, 2, 3))
    compared = [check for check in found.checks if check.outcome != "not stored"]
    results = f"{len(compared)} results of run {found.run_id}"
    if count := len(found.differing):
        show(f"\n{count} of the {results} differ{'s' * (count == 1)}.")
    else:
        show(f"\nAll {results} are the same.")
    if found.versions:
        show(f"It was made with other versions{', which may be the cause' * bool(count)}:")
        for each in found.versions:
            show(f"  {each.key}: {each.before or 'not recorded'} then, {each.after or 'none'} now")


def _detail(check: ResultCheck) -> str:
    if check.outcome == "not stored":
        return "by the version that made the run"
    if check.rows != check.stored_rows:
        return f"the run has {check.stored_rows:,} such rows"
    if check.columns:
        size = f", by up to {100 * check.largest_change:.2g}%" if check.largest_change else ""
        return f"in {', '.join(check.columns)}{size}"
    return "by its checksum" * check.by_checksum


def study(
    run: Run,
    study: StudyFile = None,
    database: Database = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write to this new file instead.")
    ] = None,
) -> None:
    """Write a run's study as a file that runs. Save it in the folder of the original."""
    from epicore.cli.study_text import stored_text
    from epicore.store.connections import open_database
    from epicore.store.restoring import require_new_file
    from epicore.store.runs import run_row
    from epicore.study.stored import stored_study

    path = locate(database, study)
    with open_database(path) as connection:
        row = run_row(connection, path, run)
    settings = stored_study(row["study"], f"The study of run {run}: ")
    text = stored_text(settings.model_dump(mode="json", exclude_defaults=True), run)
    if output is None:
        show(text)
        return
    require_new_file(output)
    output.write_text(f"{text}\n", "utf-8")
    tell(f"Wrote {output}. Its paths are relative to the folder of the original study.")
