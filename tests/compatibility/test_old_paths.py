"""Each module of release 0.1.0 can be imported, with the public names that it defined."""

import json
import pickle
from importlib import import_module
from pathlib import Path

import pytest

import epicore
from epicore.old_paths import moved

RELEASED = json.loads(Path(__file__).with_name("modules-0.1.0.json").read_text("utf-8"))
HOMES = ("epicore", "epicore.ingest", "epicore.network.synthetic")


def test_every_released_module_has_its_public_names():
    public = {
        name: getattr(home, name) for home in map(import_module, HOMES) for name in home.__all__
    }
    for path, names in RELEASED.items():
        module = import_module(path)
        assert [getattr(module, name) for name in names.split()] == [
            public[name] for name in names.split()
        ]


def test_the_table_lists_only_released_modules_and_hides_none():
    assert set(moved()) <= set(RELEASED)
    assert {old: import_module(old).__name__ for old in moved()} == moved()


def test_a_pickle_that_names_an_old_path_loads():
    assert pickle.loads(b"cepicore.models.thresholds\nThreshold\n.") is epicore.Threshold


def test_a_module_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"epicore\.models\.nothing"):
        import_module("epicore.models.nothing")
