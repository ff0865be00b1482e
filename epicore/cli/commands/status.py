"""`epicore status`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from epicore.cli.answers import framed, stored_reading
from epicore.cli.options import Database, StudyFile, locate
from epicore.cli.terminal import indented, show, show_table
from epicore.report.text import value_or_status

if TYPE_CHECKING:
    from epicore.report.briefing.words import Words


def status(
    study: StudyFile = None,
    database: Database = None,
    last: Annotated[int, typer.Option(min=1, help="How many runs to show.")] = 5,
) -> None:
    """Give the latest answers, then the runs, their inputs, and how each threshold moved."""
    from epicore.report.briefing.words import Words
    from epicore.report.source import Source
    from epicore.store.connections import open_database
    from epicore.store.publishing.failures import last_failure

    path = locate(database, study)
    if failure := last_failure(path):
        show(f"The last attempt FAILED at {failure}\n")
    with open_database(path) as connection:
        runs = connection.sql("FROM runs").pl().to_dicts()
        with framed(*stored_reading(connection)):
            if runs:
                words = Words(Source(connection))
                _show_answers(words)
            show(f"\n{path}: {len(runs)} run{'' if len(runs) == 1 else 's'}, latest first")
            for run in reversed(runs[-last:]):
                _show_run(words, run)


def _show_answers(words: Words) -> None:
    """A changed verdict, and then the headlines on an outbreak and on spread."""
    from epicore.report.briefing import plain_answers
    from epicore.report.briefing.answers import Topic

    answers = plain_answers(words)
    news = [answer.text for answer in answers.get(Topic.CHANGE, []) if answer.urgency > 0]
    topics = [topic for topic in answers if topic in (Topic.OUTBREAK, Topic.SPREAD)]
    lines = [answer.title for topic in topics for answer in answers[topic]]
    live = topics[:1] == [Topic.OUTBREAK]
    for line in (*lines[:live], *news, *lines[live:]):
        show(indented(line, "- "))


def _show_run(words: Words, run: dict[str, Any]) -> None:
    from epicore.report.briefing.changes import new_verdicts
    from epicore.store.changes import threshold_changes
    from epicore.store.queries import named_query, run_rows

    connection = words.source.connection
    run_id, seconds = run["run_id"], (run["finished_at"] - run["started_at"]).total_seconds()
    tasks = run_rows(connection, "tasks", run_id)
    ending = f"with {tasks['reused'].sum()} of {tasks.height} tasks reused"
    for pruned_at in run_rows(connection, "pruned_runs", run_id)["pruned_at"]:
        ending = f"pruned on {pruned_at:%Y-%m-%d}"
    show(
        f"\nRun {run_id} of {run['name']}: {run['status']} {run['finished_at']:%Y-%m-%d %H:%M:%S} "
        f"UTC in {seconds:.0f} s, {ending}"
    )
    files = named_query(connection, "input_changes", run_id=run_id).rows()
    cells = [
        [f, state, "" if rows is None else f"{rows:,}", sha or ""] for f, state, rows, sha in files
    ]
    show_table(["file", "state", "rows used", "SHA-256"], cells, left=(0, 1, 3))
    moves = threshold_changes(connection, run)
    if moves is None:
        return
    for edit in (*(answer.text for answer in new_verdicts(words, moves)), *moves.edits):
        show(f"\n{edit}")
    if moves.moved.is_empty():
        show(f"\n{moves.why_none}")
        return
    meaning = "The records are in doubt." if moves.in_doubt else "A fall means more risk."
    moved = moves.moved.sort("change", maintain_order=True).to_dicts()
    show(f"\n{len(moved)} of {moves.shared.height} thresholds moved. {meaning}")
    header = ["region", "mu", "model", "before", "now", "change"]
    show_table(header, map(_move_cells, moved), left=(0, 1, 2))


def _move_cells(move: dict[str, Any]) -> list[str]:
    return [
        move["region"],
        move["mu_label"],
        move["model"].upper(),
        value_or_status(move["previous_beta"], move["previous_status"]),
        value_or_status(move["beta"], move["status"]),
        "" if move["change"] is None else f"{move['change']:+.2%}",
    ]
