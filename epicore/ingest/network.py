"""From files to a network in one call."""

import os
import warnings
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from epicore.errors import DoubtWarning, InputError
from epicore.ingest.contacts import read_contacts
from epicore.ingest.formats.frames import frame_as_file
from epicore.ingest.options import ContactOptions
from epicore.network.temporal import TemporalNetwork


def read_network(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | Any,
    time: str | int | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    *,
    directed: bool | None = None,
    step: str | float | timedelta | None = None,
    **options: Any,
) -> TemporalNetwork:
    """The network in one or several files, or in a Polars or pandas frame.

    A column is given by its name or its position from 1, or else recognised. `directed` defaults
    to what the file says, else to True. `step` is a number in the file's own unit, a duration such
    as "1h", or "auto" for the data's own grid or else a day; by default it is a day for dates and
    1 for numbers. The other options are those of `ContactOptions`. Labels are text, ascending.

    The network keeps its `clock` and its `reading`. Each doubt that could change an answer is a
    `DoubtWarning`. Bad rows cause a plain warning, and `read_contacts` lists them.
    """
    frame = frame_as_file(path)
    several = isinstance(path, Iterable) and not isinstance(path, str)
    settings = {
        "files": [frame.name] if frame else list(path) if several else [path],  # type: ignore[arg-type]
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
    contacts = read_contacts(checked, Path(), frame)
    for doubt in contacts.reading.doubts:
        warnings.warn(doubt.message, DoubtWarning, stacklevel=2)
    if contacts.warnings:
        warnings.warn(" ".join(contacts.warnings), stacklevel=2)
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
