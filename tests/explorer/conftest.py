import shutil

import pytest

import epicore
from tests.explorer.country import write_country
from tests.studies import DATABASE


@pytest.fixture(scope="session")
def country(tmp_path_factory):
    """The study file of a finished run. Tests must not change its folder."""
    study = write_country(tmp_path_factory.mktemp("country"))
    epicore.run_study(study, direct=True)
    return study


@pytest.fixture
def own_country(country, tmp_path):
    return shutil.copytree(country.parent, tmp_path / "country") / "study.toml"


@pytest.fixture(scope="session")
def database(country, tmp_path_factory):
    """A copy, since the explorer saves investigations beside it."""
    return shutil.copy(country.parent / DATABASE, tmp_path_factory.mktemp("explored") / "c.duckdb")


@pytest.fixture(scope="session")
def address(database):
    from tests.explorer.browsing import explorer

    with explorer(database) as printed:
        yield printed


@pytest.fixture
def page(browser, address, database):
    from tests.explorer.browsing import visit

    shutil.rmtree(f"{database}.investigations", ignore_errors=True)
    with visit(browser, address) as opened:
        yield opened
