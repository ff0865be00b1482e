import shutil
from functools import cache, partial

import pytest

import epicore
from epicore.explorer.run import ShownRun
from tests.explorer.country import KEY, write_country, write_elaborate
from tests.studies import DATABASE


@pytest.fixture(scope="session")
def country(tmp_path_factory):
    """The study file of a finished run. Tests must not change its folder."""
    study = write_country(tmp_path_factory.mktemp("country"))
    epicore.run_study(study, direct=True)
    return study


@pytest.fixture(scope="session")
def shown_run(run_once):
    """Gives the elaborate study's run for a key of pseudonyms, or for None."""
    return cache(partial(ShownRun, run_once("elaborate", write_elaborate)))


@pytest.fixture(params=[None, KEY], ids=["named", "pseudonymised"])
def run(request, shown_run):
    return shown_run(request.param)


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
