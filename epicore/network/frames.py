"""From a Polars or pandas frame."""

import sys
from collections.abc import Hashable, Iterable
from datetime import time as time_of_day
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.network.labels import name_some
from epicore.network.temporal import TemporalNetwork


def from_frame(
    frame: Any,
    time: str,
    source: str,
    target: str,
    weight: str | None,
    directed: bool,
    period: int | None,
    nodes: Iterable[Hashable],
) -> TemporalNetwork:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    pandas = sys.modules.get("pandas")
    if not (isinstance(frame, pl.DataFrame) or (pandas and isinstance(frame, pandas.DataFrame))):
        raise InputError(f"frame must be a Polars or pandas DataFrame, not {type(frame).__name__}.")
    steps = _steps(_column(frame, time), time)
    sources, targets = (np.asarray(_column(frame, name)) for name in (source, target))
    if len(steps) and {_is_text(sources), _is_text(targets)} == {True, False}:
        numeric = target if _is_text(sources) else source
        if np.asarray(frame[numeric]).dtype.kind in "iuf":
            raise InputError(
                f"Of the columns {source!r} and {target!r} only {numeric!r} holds numbers, so no "
                "node could appear in both. Cast them to one type."
            )
    weights = None if weight is None else np.asarray(_column(frame, weight))
    return TemporalNetwork.from_arrays(
        steps, sources, targets, weights, directed, period, nodes=nodes
    )


def _is_text(labels: Any) -> bool:
    return all(isinstance(label, str) for label in labels)


def _column(frame: Any, name: str) -> Any:
    names = list(frame.columns)
    if names.count(name) != 1:
        raise InputError(
            f"The frame needs exactly one column {name!r}. It has {name_some(names, 20)}."
        )
    column = frame[name]
    missing = column.null_count() if isinstance(column, pl.Series) else column.isna().sum()
    if missing:
        raise InputError(f"Column {name!r} has no value in {missing:,} rows. Drop or fill them.")
    return column


def _steps(column: Any, name: str) -> Any:
    """Whole steps as they are, and dates as days since the earliest."""
    try:
        times = column if isinstance(column, pl.Series) else pl.Series(pl.from_pandas(column))
    except (TypeError, ValueError):
        raise InputError(f"Column {name!r} mixes types. Give whole steps or dates.") from None
    if times.is_empty():
        return []
    if times.dtype == pl.Datetime and (times.dt.time() == time_of_day(0)).all():
        times = times.dt.date()
    if times.dtype == pl.Date:
        days = times.to_physical().to_numpy()
        return days - days.min()
    if not times.dtype.is_numeric():
        raise InputError(
            f"Column {name!r} must hold whole steps, or dates without a time of day, but has "
            f"{times.dtype} such as {str(times[0])!r}. Convert it to dates, or subtract the start "
            "and divide by the length of a step."
        )
    return times.cast(pl.Float64).to_numpy()
