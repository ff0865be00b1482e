"""Each name that a release exported or documented can be imported from where it was."""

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
    if entry[1]
]
DOCUMENTED = {
    "cli": "app main",
    "flows": "study_flow",
    "flows.study": "study_flow",
    "models.parameters": "Mu Weighting",
    "pipeline.jobs": "Job",
    "pipeline.scope": "Scope",
    "report.blocks": "Section Table for_appendix",
    "report.briefing.answers": "Answer Topic",
    "report.briefing.words": "Words",
    "report.source": "Source",
    "report.text": "percent",
    "results": "Result",
    "store.writing": "Tables",
    "study.analyses": "analysis",
    "study.base": "Analysis",
    "study.probabilities": "Probability",
}


def test_every_released_module_has_its_public_names():
    public = public_names()
    for path, names in RELEASED:
        module = import_module(path)
        assert [getattr(module, name) for name in names.split()] == [
            public[name] for name in names.split()
        ]


@pytest.mark.parametrize("path", DOCUMENTED)
def test_a_documented_name_is_where_the_manual_said(path):
    module = import_module(f"epicore.{path}")
    assert [name for name in DOCUMENTED[path].split() if not hasattr(module, name)] == []


def test_the_table_lists_only_released_modules_and_hides_none():
    assert set(moved()) <= set(dict(RELEASED))
    assert {old: import_module(old).__name__ for old in moved()} == moved()


def test_a_pickle_that_names_an_old_path_loads():
    assert pickle.loads(b"cepicore.models.thresholds\nThreshold\n.") is epicore.Threshold


def test_a_module_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"epicore\.models\.nothing"):
        import_module("epicore.models.nothing")
