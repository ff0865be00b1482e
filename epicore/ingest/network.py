"""From files to a network in one call."""

import inspect
import os
import warnings
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from textwrap import fill, indent
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from epicore.docstrings import Function
from epicore.errors import DoubtWarning, InputError
from epicore.ingest.contacts import read_coded
from epicore.ingest.formats.frames import frame_as_file
from epicore.ingest.options import ContactOptions
from epicore.network.temporal import TemporalNetwork

Options = TypeVar("Options", bound=BaseModel)

_PATHS = ("file", "files")


def _listing_options(function: Function) -> Function:
    """Put the descriptions that `ContactOptions` has of its settings into the docstring."""
    own, items = {*_PATHS, *inspect.signature(function).parameters}, []
    for name, field in ContactOptions.model_fields.items():
        if name not in own:
            text = f"- ``{name}``: {field.description}"
            if field.default or field.default is False:
                text += f" The default is ``{field.default!r}``."
            items.append(indent(fill(text, 96, subsequent_indent="  "), "    "))
    text = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = text.replace("    OTHER_OPTIONS", "\n".join(items))
    return function


@_listing_options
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
    """Read dated movements or contacts between holdings, animals or people as a network.

    The format, the columns and the way dates are written are recognised, so a path is often enough.

    Parameters
    ----------
    path : str, path, list of these, or DataFrame
        One or several files or glob patterns, or a Polars or pandas frame. A file is delimited
        text, an xlsx workbook or Parquet, and may be compressed. With the option `query`, it is an
        SQLite or DuckDB file, or the address of a database.
    time, source, target : str or int, optional
        The columns with the date or numeric time, the sending node and the receiving node, each by
        its name or its position from 1. By default they are recognised. "pen+tag" joins two
        columns into one identifier.
    weight : str or int, optional
        The column with the weight, such as a head count, or "none" to count each row as 1. By
        default it is recognised. "cows+calves" adds two columns.
    directed : bool, optional
        False if a contact works in both directions. The default is what the file says, else True.
    step : str, float or timedelta, optional
        The length of a step: a number in the file's own unit, a duration such as "1h", or "auto"
        for the data's own grid, else a day (less for a recording of under three days). The default
        is a day for dates and 1 for numbers.
    **options
        The other settings of `ContactOptions`. Those without a stated default are found from the
        file, or are not used. A column that would be recognised is turned off with "none".

        OTHER_OPTIONS

    Returns
    -------
    TemporalNetwork
        The network. Its labels are text, in ascending order. Its `clock` turns steps into dates,
        and its `reading` holds the doubts.

    Raises
    ------
    InputError
        If a file cannot be read, a column or a date is unclear, too many rows are unusable, or an
        option is wrong. The message names the setting that helps.

    Warns
    -----
    DoubtWarning
        For each doubt about the reading that could change an answer.
    UserWarning
        If there are bad rows, or other signs of faulty data.

    See Also
    --------
    epicore.ingest.read_contacts : The same reading, with a list of the rows that were set aside.

    Examples
    --------
    >>> import epicore
    >>> import polars as pl
    >>> movements = pl.DataFrame(
    ...     {
    ...         "date": ["2024-03-01", "2024-03-04"],
    ...         "from": ["farm", "market"],
    ...         "to": ["market", "abattoir"],
    ...         "animals": [12, 30],
    ...     }
    ... )
    >>> network = epicore.read_network(movements)
    >>> network.nodes.tolist(), network.period
    (['abattoir', 'farm', 'market'], 4)
    """
    frame = frame_as_file(path, options.get("query"))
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
    contacts = read_coded(checked_keywords(ContactOptions, options | settings), Path(), frame)
    for doubt in contacts.reading.doubts:
        warnings.warn(doubt.message, DoubtWarning, stacklevel=2)
    if contacts.warnings:
        warnings.warn(" ".join(contacts.warnings), stacklevel=2)
    return contacts.network()


def checked_keywords(model: type[Options], keywords: dict[str, Any]) -> Options:
    """The keywords of a call that reads a file as its options, or else an `InputError`."""
    try:
        return model.model_validate(keywords)
    except ValidationError as error:
        problem = error.errors()[0]
    remedy = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        raise InputError(f"The options do not fit together: {remedy}.")
    name = "path" if problem["loc"][0] in _PATHS else problem["loc"][0]
    if problem["type"] == "extra_forbidden":
        known = ", ".join(field for field in model.model_fields if field not in _PATHS)
        raise InputError(f"There is no option {problem['loc'][0]!r}. The options are {known}.")
    if isinstance(cause := problem.get("ctx", {}).get("error"), InputError):
        raise InputError(str(cause))
    raise InputError(f"{name} = {problem['input']!r} cannot be used: {remedy}.")
