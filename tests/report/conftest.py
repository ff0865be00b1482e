import pytest

from tests.report.edits import editing, private_copy


@pytest.fixture(scope="session")
def small_copy(finished, tmp_path_factory):
    with private_copy(finished, tmp_path_factory) as connection:
        yield connection


@pytest.fixture
def edited(small_copy):
    """The small study's source after some SQL statements."""
    with editing(small_copy) as edit:
        yield edit
