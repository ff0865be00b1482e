"""How many records were added, corrected and withdrawn."""

from typing import Any

from epicore.report.briefing.words import Words
from epicore.report.text import counted
from epicore.store.graph import clock_of
from epicore.store.queries import run_rows


def record_changes(words: Words, run: dict[str, Any]) -> str | None:
    """The changes of a row of `runs` since the run before it, if they were counted."""
    rows = words.source.once(run_rows, "record_changes", run["run_id"])
    if rows.is_empty():
        return None
    found, clock = rows.row(0, named=True), clock_of(run)
    added, corrected, withdrawn = (found[key] for key in ("added", "corrected", "withdrawn"))
    sentences = [
        f"{counted(added, 'record')} {'was' if added == 1 else 'were'} added, "
        f"{corrected:,} corrected and {withdrawn:,} withdrawn."
    ]
    if (step := found["earliest_step"]) is not None:
        back = found["steps_back"]
        length = clock.duration(back) if clock.step_seconds else counted(back, "time step")
        before = f", {length} before the period's end" * (back > 0)
        sentences.append(
            f"The earliest correction or withdrawal goes back to {words.date(step, clock)}{before}."
        )
    moves = [f"{n:,} {how}" for how in ("entered", "left") if (n := found[f"{how}_period"])]
    if moves:
        sentences.append(f"As the period moved, {' and '.join(moves)} it.")
    return " ".join(sentences)
