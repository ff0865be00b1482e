"""`epicore prune`."""

import sys
from collections.abc import Sequence
from itertools import groupby
from typing import Annotated

import typer

from epicore.cli.options import Database, StudyFile, locate
from epicore.cli.terminal import show, show_table, tell
from epicore.errors import InputError

_QUESTION = "Remove this? It cannot be undone."


def prune(
    study: StudyFile = None,
    database: Database = None,
    keep: Annotated[
        int | None, typer.Option(min=1, help="How many of the latest runs stay whole.")
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Runs that finished on this day or later stay whole."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Remove without asking.")] = False,
) -> None:
    """Remove earlier runs, but keep the history of their thresholds.

    It says what would go. Nothing is removed unless you then confirm it, or give --yes.
    """
    from epicore.store import pruning

    if keep is None and since is None:
        raise InputError("Say which runs to keep, as in --keep 4 or --since 2024-01-31.")
    path = locate(database, study)
    found = pruning.prune(path, keep=keep, since=since)
    if not found.runs:
        show(f"There is nothing to remove from {path}. Whole: {_named(found.kept)}.")
        return
    networks = f"{found.graphs} network{'s' * (found.graphs != 1)} that no other run has"
    show(
        f"{path} has {_size(found.bytes_before)}. "
        f"Pruning {_named(found.runs)} removes {networks}, and these rows:\n"
    )
    show_table(["table", "rows"], [(table, f"{rows:,}") for table, rows in found.rows.rows()])
    show("\nA pruned run keeps its thresholds, verdicts, doubts, study and list of files.")
    show(f"Your own tables stay, and so does all of {_named(found.kept)}.")
    if not yes and not (sys.stdin.isatty() and typer.confirm(_QUESTION, err=True)):
        show("Nothing was removed. To remove this without being asked, add --yes.")
        return
    done = pruning.remove_runs(path, found)
    for warning in done.warnings:
        tell(f"Warning: {warning}")
    show(f"Pruned {_named(done.runs)}. The file now has {_size(done.bytes_after)}.")


def _named(runs: Sequence[int]) -> str:
    """Such as "run 3" and "runs 1 to 8, 10"."""
    spans = [
        [run for _, run in span] for _, span in groupby(enumerate(runs), lambda p: p[1] - p[0])
    ]
    words = [f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans]
    return f"run{'s' * (len(runs) > 1)} {', '.join(words)}"


def _size(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
