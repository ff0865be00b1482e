"""Checking settings, and saying in one message what is wrong with them."""

from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from epicore.errors import InputError

Checked = TypeVar("Checked", bound=BaseModel)

_SECRET = ("notify", "notify.urls")
_EXAMPLES = {
    "contacts": '[contacts] with files = ["data/raw/*.csv"]',
    "contacts.files": 'files = ["data/raw/*.csv"] under [contacts], or url for a database',
}


def checked(model: type[Checked], settings: dict[str, Any], where: str = "") -> Checked:
    """The settings as an instance of `model`, or an `InputError` about the first bad key."""
    try:
        return model.model_validate(settings)
    except ValidationError as error:
        # A misspelt key also leaves one missing; the misspelling is the cause.
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    names = [part for part in problem["loc"] if isinstance(part, str)]
    key = ".".join(names)
    if problem["type"] == "extra_forbidden":
        known = _keys_at(model, names[:-1])
        close = get_close_matches(names[-1], known, n=1)
        remedy = f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(known)}."
        raise InputError(f"{where}unknown key {key}. {remedy}")
    if problem["type"] == "missing":
        raise InputError(f"{where}{key} is missing. Add {_EXAMPLES.get(key, 'it')}.")
    remedy = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] == "model_type":
        remedy = f"it is a section, to be written as [{key}]"
    subject = (
        key if key in _SECRET or "{" in repr(problem["input"]) else f"{key} = {problem['input']!r}"
    )
    raise InputError(f"{where}{subject or 'the study'} cannot be used: {remedy}.")


def _keys_at(model: type[BaseModel], names: list[str]) -> list[str]:
    for name in names:
        if name in model.model_fields:
            model = _section(model.model_fields[name].annotation) or model
    return list(model.model_fields)


def _section(annotation: Any) -> type[BaseModel] | None:
    """The model inside an annotation such as `list[Mu]` or `NodeOptions | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section, get_args(annotation))), None)
