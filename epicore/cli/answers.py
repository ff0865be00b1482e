"""What is shown around every answer: how the data was read before it, and the doubts after."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from epicore.cli.terminal import show, tell

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from epicore.ingest import Contacts


def tell_notes(contacts: Contacts) -> None:
    """What the reader did, and its warnings other than doubts."""
    for note in contacts.remarks:
        tell(f"Note: {note}")
    for warning in contacts.warnings:
        tell(f"Warning: {warning}")


def show_reading(reading: str | None, infectious: Iterable[str], in_output: bool = True) -> None:
    """Say how the data was read: on standard output if `in_output`, else on standard error."""
    times = " or ".join(dict.fromkeys(infectious))
    line = " ".join(filter(None, [reading, times and f"A case is infectious for {times}."]))
    if line:
        (show if in_output else tell)(line)


def show_doubts(doubts: Iterable[Mapping[str, Any]], in_output: bool = True) -> None:
    """The doubts follow the result, and are warnings too if the result goes somewhere else."""
    for doubt in doubts:
        text = " ".join(filter(None, [doubt["message"], doubt.get("other_reading")]))
        line = f"Warning: THE RESULT IS IN DOUBT ({doubt['kind'].replace('_', ' ')}). {text}"
        if in_output:
            show(f"\n{line}")
        if not (in_output and _one_destination()):
            tell(line)


def stored_reading(connection: DuckDBPyConnection) -> tuple[str | None, list[dict[str, Any]]]:
    """The latest run's line on its reading, and its doubts."""
    from epicore.store.queries import view_rows

    lines = view_rows(connection, "latest_run")["reading"]
    return next(iter(lines), None), view_rows(connection, "doubts").to_dicts()


@contextmanager
def framed(
    reading: str | None,
    doubts: Iterable[Mapping[str, Any]],
    infectious: Iterable[str] = (),
    in_output: bool = True,
) -> Iterator[None]:
    """Put the reading before what the block shows, and the doubts after it."""
    show_reading(reading, infectious, in_output)
    yield
    show_doubts(doubts, in_output)


def _one_destination() -> bool:
    with suppress(OSError, ValueError):
        if sys.stdout.isatty() and sys.stderr.isatty():
            return True
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    return False
