"""From files to a network in one call."""

import os
import warnings
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from epicore.errors import DoubtWarning, InputError
from epicore.ingest.contacts import read_coded
from epicore.ingest.formats.frames import frame_as_file
from epicore.ingest.options import ContactOptions
from epicore.network.temporal import TemporalNetwork

_PATHS = ("file", "files")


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
        text, an xlsx workbook or Parquet, and may be compressed.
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

        How the file is written:

        - ``header``: whether a row names the columns.
        - ``sheet``: the sheet of a workbook, by name or position from 1.
        - ``skip``: the number of lines above the header.
        - ``separator``, ``encoding``, ``decimal``: such as ";", "cp1252" and ",".
        - ``comment``: what comment lines start with, by default "#".
        - ``missing``: the cells that stand for nothing, by default "NA", "NULL" and the like.

        Time:

        - ``date_format``: "dmy", "mdy", "ymd", "number", or a pattern such as "%d/%m/%Y".
        - ``time_unit``: what numeric times count, such as "s", "d" or "20s".
        - ``time_zone``: the zone of times that state none, such as "Europe/Berlin".
        - ``time_of_day``, ``year``, ``month``: columns with the rest of the time.
        - ``until``, ``duration``: the column with the end, or the length, of a contact.
        - ``duration_unit``: what the lengths count, such as "s", if not the same as the time.

        Which rows count:

        - ``start``, ``end``: the first and last day or time of the study, both included.
        - ``keep``: the values that a row must have, such as ``{"species": ["pig"]}``.
        - ``status``: the column that marks cancelled rows.
        - ``max_bad_share``: the share of a file's rows that may be unusable, by default 0.05 or
          three rows.
        - ``merge_overlaps``: whether a movement in several files counts once, by default True.
        - ``later_replaces``: whether a file replaces, for its dates, those before it in the order
          of their names, by default False.
        - ``correction_files``: those of the files whose rows replace the other files' rows with
          the same time, source and target.

        Holdings:

        - ``unknown``: the identifiers that stand for an unknown holding.
        - ``identifiers``: "loose" to disregard leading zeros, case and punctuation, or "exact".
        - ``source_region``, ``target_region``: the columns with the regions of the two ends.
        - ``region_from_id``: "hitier", "cph", or a regular expression with one group.

        Notifications of single animals:

        - ``animal``, ``holding``: the columns with the ear tag and the reporting holding.
        - ``departure``, ``arrival``: the columns with the two dates.
        - ``event``: the column with the kind of event, if there is one column of dates.
        - ``departure_events``, ``arrival_events``: the file's own words for the two events.
        - ``departure_files``, ``arrival_files``: the files of each kind, if no header tells.
        - ``max_transit``: the longest time from a departure to its arrival, by default "3d".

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
        raise InputError(explain(error, ContactOptions)) from None
    contacts = read_coded(checked, Path(), frame)
    for doubt in contacts.reading.doubts:
        warnings.warn(doubt.message, DoubtWarning, stacklevel=2)
    if contacts.warnings:
        warnings.warn(" ".join(contacts.warnings), stacklevel=2)
    return contacts.network()


def explain(error: ValidationError, options: type[BaseModel]) -> str:
    """What is wrong with the keywords of a call that reads a file."""
    problem = error.errors()[0]
    remedy = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return f"The options do not fit together: {remedy}."
    name = problem["loc"][0]
    if problem["type"] == "extra_forbidden":
        known = ", ".join(field for field in options.model_fields if field not in _PATHS)
        return f"There is no option {name!r}. The options are {known}."
    if isinstance(cause := problem.get("ctx", {}).get("error"), InputError):
        return str(cause)
    return f"{'path' if name in _PATHS else name} = {problem['input']!r} cannot be used: {remedy}."
