"""What a release offered goes on working."""

import json
from pathlib import Path

import pytest

from tests.compatibility.interface import breaks, interface


@pytest.mark.parametrize("release", ["0.1.0", "43ff311"])
def test_the_released_interface_holds(release):
    released = json.loads(Path(__file__).with_name(f"interface-{release}.json").read_text("utf-8"))
    assert breaks(released, interface()) == []


@pytest.mark.parametrize(
    ("group", "old", "new", "holds"),
    [
        ("calls", "a b=", "a b= c= * d=", True),
        ("calls", "a b", "a b=", True),
        ("calls", "a * b= c=", "a c= * b=", True),
        ("calls", "a b=", "a", False),
        ("calls", "a b=", "a c=", False),
        ("calls", "a b", "b a", False),
        ("calls", "a b=", "a c= b=", False),
        ("calls", "a b=", "a b", False),
        ("calls", "a", "a * b", False),
        ("calls", "a b=", "a * b=", False),
        ("calls", "a b", "a / b", False),
        ("calls", "a *more", "a b= *more", False),
        ("calls", "a **more", "a", False),
        ("calls", "", None, False),
        ("views", "a b", "a c b d", True),
        ("views", "a b", "b a", False),
        ("views", "a b", "a c", False),
    ],
)
def test_only_additions_are_allowed(group, old, new, holds):
    def having(parts):
        return {"calls": {}, "views": {}, group: {} if parts is None else {"name": parts}}

    assert (breaks(having(old), having(new)) == []) == holds
