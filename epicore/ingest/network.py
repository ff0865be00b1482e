"""From files to a network in one call."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from epicore.errors import InputError
from epicore.ingest.contacts import read_contacts
from epicore.ingest.options import ContactOptions
from epicore.network.temporal import TemporalNetwork


def read_network(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    time: str | int | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    *,
    directed: bool = True,
    step: str | float | None = None,
    **options: Any,
) -> TemporalNetwork:
    """The network in one or several files, with text labels in ascending order.

    A column is given by its name or its position from 1, or else recognised from the header.
    `step` is a number in the file's own unit, or a duration such as "1h" for dates. The other
    options are those of `ContactOptions`. Rows that were set aside cause a warning;
    `read_contacts` lists them.
    """
    settings = {
        "files": list(path) if isinstance(path, Iterable) and not isinstance(path, str) else [path],
        "time": time,
        "source": source,
        "target": target,
        "weight": weight,
        "directed": directed,
        "step": step,
    }
    try:
        checked = ContactOptions.model_validate(options | settings)
    except ValidationError as error:
        raise InputError(_explain(error)) from None
    contacts = read_contacts(checked, Path())
    if contacts.cautions:
        warnings.warn(" ".join(contacts.cautions), stacklevel=2)
    return contacts.network()


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    remedy = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return f"The options do not fit together: {remedy}."
    name = problem["loc"][0]
    if problem["type"] == "extra_forbidden":
        known = ", ".join(field for field in ContactOptions.model_fields if field != "files")
        return f"There is no option {name!r}. The options are {known}."
    if isinstance(cause := problem.get("ctx", {}).get("error"), InputError):
        return str(cause)
    return f"{'path' if name == 'files' else name} = {problem['input']!r} cannot be used: {remedy}."
