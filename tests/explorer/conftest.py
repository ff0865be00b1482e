import shutil

import pytest

import epicore
from tests.explorer.country import write_country


@pytest.fixture(scope="session")
def country(tmp_path_factory):
    """The study file of a finished run. Tests must not change its folder."""
    study = write_country(tmp_path_factory.mktemp("country"))
    epicore.run_study(study, direct=True)
    return study


@pytest.fixture
def own_country(country, tmp_path):
    return shutil.copytree(country.parent, tmp_path / "country") / "study.toml"
