"""From a database file to a report file."""

from pathlib import Path

from epicore.report.page import write_report
from epicore.report.source import Source
from epicore.store.extracts import open_run


def build_report(
    database: Path,
    html: Path,
    run_id: int | None = None,
    key: bytes | None = None,
    figures: bool = True,
) -> None:
    """Write a run's page, pseudonymised if there is a `key`, and beside it a folder of figures."""
    with open_run(database, run_id, key) as connection:
        html.parent.mkdir(parents=True, exist_ok=True)
        folder = html.with_suffix(".figures") if figures else None
        write_report(Source(connection, pseudonymised=key is not None), html, folder)
