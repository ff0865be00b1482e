"""The helpers that compile a study's kernels during its first run."""

import os
import subprocess
import sys
from contextlib import suppress

import pytest

from epicore.models.kernels.steps import most_in_a_step
from epicore.pipeline import warming
from epicore.pipeline.rehearsal import REHEARSALS, rehearse
from epicore.study.loading import load_study
from tests.studies import DISEASE, STUDY

EVERYTHING = f"""{STUDY}{DISEASE}
[sensitivity]

[[scenarios]]
name = "sooner"
detect = {{ mu = "1/7", type = "trader" }}

[outbreak]
tests = "tests.csv"
"""


@pytest.fixture
def helpers(monkeypatch, tmp_path):
    """The processes started on three cores, as if no run had been before. They only sleep."""
    started = []

    def start(_, *names):
        sleep = [sys.executable, "-S", "-c", "import time; time.sleep(60)", *names]
        started.append(subprocess.Popen(sleep))
        return started[-1]

    monkeypatch.setattr(warming, "start_module", start)
    monkeypatch.setattr(warming, "cores_for_processes", lambda: 3)
    monkeypatch.setattr(most_in_a_step._cache, "_cache_path", str(tmp_path))
    return started


def test_helpers_end_with_the_run_and_start_only_for_what_is_new(study, helpers):
    def asked_for(text, error=None):
        study.write_text(text)
        helpers.clear()
        with suppress(KeyboardInterrupt), warming.compiling_ahead(load_study(study)):
            assert all(helper.poll() is None for helper in helpers)
            if error:
                raise error
        assert all(helper.returncode for helper in helpers)
        return [helper.args[4:] for helper in helpers]

    assert asked_for(STUDY, KeyboardInterrupt) == [["sweep"]]
    assert asked_for(STUDY) == [["sweep"]]
    assert asked_for(STUDY) == []
    assert asked_for(EVERYTHING) == [
        ["outbreak", "sensitivity", "mu_by_node"],
        ["disease-2-2", "simulation"],
    ]


@pytest.mark.slow
def test_every_rehearsal_can_be_asked_for_and_made(study):
    study.write_text(EVERYTHING)
    names = warming.rehearsals_for(load_study(study))
    assert {name.split("-")[0] for name in names} == set(REHEARSALS)
    for name in names:
        rehearse(name)


@pytest.mark.slow
def test_a_helper_ends_unfinished_when_its_parent_has_gone(tmp_path):
    start = [sys.executable, "-m", "epicore.pipeline.rehearsal", "sweep"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run(start, input=b"", env=environment, check=True)
    assert not list(tmp_path.rglob("*.nbc"))
