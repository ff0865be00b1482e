"""`epicore status`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from epicore.cli.answers import framed, stored_reading
from epicore.cli.options import Database, StudyFile, locate_with_study
from epicore.cli.terminal import indented, show, show_table, tell
from epicore.report.text import counted

if TYPE_CHECKING:
    from epicore.pipeline.notifying.outbox import Outbox
    from epicore.report.briefing.words import Words


def status(
    study: StudyFile = None,
    database: Database = None,
    last: Annotated[int, typer.Option(min=1, help="How many runs to show.")] = 5,
    form: Annotated[
        Literal["text", "json"], typer.Option("--format", help="json gives values, for programs.")
    ] = "text",
    check: Annotated[
        bool,
        typer.Option(
            "--check", help="Exit with 1 if the last attempt failed or the data is stale."
        ),
    ] = False,
) -> None:
    """Give the latest answers, then the runs, their inputs, and how each threshold moved."""
    from epicore.cli import monitoring
    from epicore.pipeline.notifying.outbox import Outbox
    from epicore.store.connections import require_database

    path, loaded = locate_with_study(database, study)
    outbox = Outbox.of(path)
    stale = (loaded.notify.stale if loaded.notify else None) if loaded else outbox.stale
    problems = monitoring.problems(path, stale)
    if form == "json":
        print(json.dumps(monitoring.state(path, stale, problems, outbox, last), indent=2))
    elif not check:
        _show_trouble(path, problems, outbox)
        _show_runs(path, last)
    if not (check and problems):
        require_database(path)
    if check:
        line = " ".join(problems.values()) or _all_is_well(stale, outbox)
        (tell if form == "json" else show)(" ".join(line.split()))
        raise typer.Exit(int(bool(problems)))


def _all_is_well(stale: str | None, outbox: Outbox) -> str:
    data = "the data is not stale" if stale else "[notify] gives no limit for stale data"
    unsent = f" But {counted(len(outbox.messages), 'message')} could not be sent."
    return f"OK: the last attempt did not fail, and {data}.{unsent * bool(outbox.messages)}"


def _show_trouble(path: Path, problems: dict[str, str], outbox: Outbox) -> None:
    from epicore.pipeline.notifying.outbox import unsent
    from epicore.store.publishing.attempts import recent_attempts

    lines = list(problems.values())
    for latest in recent_attempts(path)[-1:]:
        if latest.status == "stopped":
            lines.append(f"The attempt of {latest.started:%F %T} UTC was stopped: {latest.reason}")
    lines += [unsent(each, address) for each in outbox.messages for address in each.refusals]
    for line in lines:
        show(f"{line}\n")


def _show_runs(path: Path, last: int) -> None:
    from epicore.report.briefing.words import Words
    from epicore.report.source import Source
    from epicore.store.connections import open_database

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
    from epicore.cli.comparison import move_cells
    from epicore.report.briefing.changes import beside_the_data, new_verdicts
    from epicore.report.briefing.records import record_changes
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
    if counts := record_changes(words, run):
        show(f"\n{indented(counts)}")
    moves = threshold_changes(connection, run)
    if moves is None:
        return
    for edit in (*(answer.text for answer in new_verdicts(words, moves)), *moves.edits):
        show(f"\n{edit}")
    if moves.moved.is_empty():
        show(f"\n{moves.why_none}")
        return
    meaning = "The records are in doubt." if moves.in_doubt else "A fall means more risk."
    meaning = beside_the_data(moves) if moves.not_only_data else meaning
    moved = moves.moved.sort("change", maintain_order=True).to_dicts()
    show(f"\n{len(moved)} of {moves.shared.height} thresholds moved. {meaning}")
    header = ["region", "mu", "model", "before", "now", "change"]
    show_table(header, map(move_cells, moved), left=(0, 1, 2))
