"""Every public function, class, method and result has a numpydoc docstring."""

import dataclasses
import inspect
from importlib import import_module

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate
from pydantic import BaseModel

from epicore.results import Result

MODULES = ("epicore", "epicore.ingest", "epicore.network.synthetic")
# See numpydoc's list of checks. These ask for sections, parameters, types and descriptions.
CHECKS = {"GL06", "GL07", "GL08", "SS01", "SS06", "PR01", "PR02", "PR03", "PR04", "PR07", "PR10"}
CHECKS |= {"RT01", "RT03"}
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(import_module, MODULES)
    for name in module.__all__
}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
METHODS = [
    f"{name}.{member}"
    for name, kind in CLASSES.items()
    for member in vars(kind)
    if not member.startswith(("_", "model_")) and inspect.isroutine(value := getattr(kind, member))
    if not inspect.ismethoddescriptor(value)
]


def faults(name, checks=CHECKS):
    return [message for code, message in validate(name)["errors"] if code in checks]


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - CLASSES.keys()))
def test_a_function_lists_its_parameters_and_result_and_has_an_example(name):
    assert faults(name, CHECKS | {"EX01"}) == []


@pytest.mark.parametrize("name", METHODS)
def test_a_method_lists_its_parameters_and_result(name):
    assert faults(name) == []


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_each_field(name):
    kind = CLASSES[name]
    assert faults(name, {"GL06", "GL07", "GL08", "SS01", "SS06"}) == []
    if issubclass(kind, BaseModel):
        assert [key for key, field in kind.model_fields.items() if not field.description] == []
    elif dataclasses.is_dataclass(kind):
        text = NumpyDocString(inspect.getdoc(kind))
        entries = [entry for entry in text["Parameters"] + text["Attributes"] if entry.desc]
        described = {part.strip() for entry in entries for part in entry.name.split(",")}
        assert {f.name for f in dataclasses.fields(kind) if f.name[0] != "_"} <= described


@pytest.mark.parametrize("name", [name for name in CLASSES if hasattr(CLASSES[name], "to_polars")])
def test_whatever_has_a_table_has_it_in_pandas_and_notebooks_too(name):
    assert issubclass(CLASSES[name], Result)
