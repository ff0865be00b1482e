"""The Python calls give the results that a release gave for the same seeds."""

import json
from pathlib import Path

import pytest

from tests.compatibility.seeded import CALLS, flattened, network

RELEASED = json.loads(Path(__file__).with_name("seeded-43ff311.json").read_text("utf-8"))
# These come from searches that stop at a relative precision of 1e-3.
SEARCHED = ("detection_steps", "doubling_steps_from", "doubling_steps_to")


@pytest.mark.parametrize("name", CALLS)
def test_seeded_results_are_those_of_the_release(name):
    now = flattened({name: CALLS[name](network())})
    pinned = {path: values for path, values in RELEASED.items() if path.startswith(f"/{name}/")}
    assert pinned
    for path, values in pinned.items():
        precision = 1e-3 if path.endswith(SEARCHED) else 1e-6
        close = [pytest.approx(v, precision, 1e-12) if type(v) is float else v for v in values]
        assert now[path] == close, path
