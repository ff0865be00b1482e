import shutil

import pytest

from epicore.report.source import Source
from epicore.store.connections import open_writable


@pytest.fixture
def edited(finished, tmp_path):
    """The small study's source after some SQL statements."""
    with open_writable(shutil.copy(finished, tmp_path / "copy.duckdb")) as connection:

        def edit(*statements):
            for statement in statements:
                connection.execute(statement)
            return Source(connection)

        yield edit
