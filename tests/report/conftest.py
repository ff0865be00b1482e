import shutil

import pytest

from epicore.report.source import Source
from epicore.store.connections import open_writable

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--no-first-run",
    "--disable-sync",
]


@pytest.fixture
def edited(finished, tmp_path):
    """The small study's source after some SQL statements."""
    with open_writable(shutil.copy(finished, tmp_path / "copy.duckdb")) as connection:

        def edit(*statements):
            for statement in statements:
                connection.execute(statement)
            return Source(connection)

        yield edit


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)
