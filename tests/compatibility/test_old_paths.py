"""Each module of a release can be imported, with the public names that it defined."""

import json
import pickle
from importlib import import_module
from pathlib import Path

import pytest

import epicore
from epicore.old_paths import moved
from tests.compatibility.interface import public_names

RELEASED = [
    entry
    for file in sorted(Path(__file__).parent.glob("modules-*.json"))
    for entry in json.loads(file.read_text("utf-8")).items()
]


def test_every_released_module_has_its_public_names():
    public = public_names()
    for path, names in RELEASED:
        module = import_module(path)
        assert [getattr(module, name) for name in names.split()] == [
            public[name] for name in names.split()
        ]


def test_the_table_lists_only_released_modules_and_hides_none():
    assert set(moved()) <= set(dict(RELEASED))
    assert {old: import_module(old).__name__ for old in moved()} == moved()


def test_a_pickle_that_names_an_old_path_loads():
    assert pickle.loads(b"cepicore.models.thresholds\nThreshold\n.") is epicore.Threshold


def test_a_module_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"epicore\.models\.nothing"):
        import_module("epicore.models.nothing")
