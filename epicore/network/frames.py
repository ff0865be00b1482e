"""The records in a Polars or pandas frame, as the arrays that a network is built from."""

import sys
import warnings
from collections.abc import Hashable
from dataclasses import replace
from datetime import date, datetime, time as time_of_day
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.network.arrays import Ints
from epicore.network.clock import Clock
from epicore.network.durations import DAY, Duration
from epicore.network.labels import name_some
from epicore.network.network_arrays import NetworkArrays


def collected(frame: Any) -> Any:
    """The frame in memory, if it is one of Polars or pandas."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    pandas = sys.modules.get("pandas")
    if not (isinstance(frame, pl.DataFrame) or (pandas and isinstance(frame, pandas.DataFrame))):
        raise InputError(f"frame must be a Polars or pandas DataFrame, not {type(frame).__name__}.")
    return frame


def columns(
    frame: Any, time: str, source: str, target: str, weight: str | None, step: Duration | None
) -> tuple[pl.Series, Any, Any, Any]:
    """The checked times, sources, targets and weights."""
    times = _times(_column(frame, time), time, with_step=step is not None)
    sources, targets = (np.asarray(_column(frame, name)) for name in (source, target))
    if len(times) and {_is_text(sources), _is_text(targets)} == {True, False}:
        numeric = target if _is_text(sources) else source
        if np.asarray(frame[numeric]).dtype.kind in "iuf":
            raise InputError(
                f"Of the columns {source!r} and {target!r} only {numeric!r} holds numbers, so no "
                "node could appear in both. Cast them to one type."
            )
    weights = None if weight is None else np.asarray(_column(frame, weight))
    return times, sources, targets, weights


def in_steps(
    times: pl.Series, start: str | date | None, step: Duration
) -> tuple[Clock, Ints, Ints]:
    """The clock, the step of each distinct moment in order, and which of those each time is."""
    clock = _clock(times, start, step)
    moments, which = np.unique(times.dt.replace_time_zone(None).to_numpy(), return_inverse=True)
    since = (moments - np.datetime64(clock.start_time, "us")).astype(np.int64)
    if since[0] < 0:
        raise InputError(
            f"The frame has times before start = {clock.spell(0)}. Drop them, or start earlier."
        )
    return clock, since // max(1, round((clock.step_seconds or 0) * 1e6)), which


def check_mirrors(listed: NetworkArrays) -> None:
    """Warn if only some of the directed contacts have their reverse at the same time."""
    moment = listed.contact_step.astype(np.int64) * (len(listed.edge_source) + 1)
    reverse = listed.edge_reverse[listed.contact_edge]
    mirrored = np.isin(moment + reverse, moment + listed.contact_edge)
    if mirrored.any() and not mirrored.all():
        found = Finding("partly_mirrored", both=mirrored.sum() // 2, single=(~mirrored).sum())
        warnings.warn(found, stacklevel=3)


def _clock(times: pl.Series, start: str | date | None, step: Duration) -> Clock:
    """The clock of a column of times, in their zone. Steps of whole days begin at midnight."""
    zone = getattr(times.dtype, "time_zone", None)
    if start is None:
        earliest = times.dt.replace_time_zone(None).min()
        assert isinstance(earliest, datetime)
        in_days = (Clock.of(0, None, step).step_seconds or 1) % DAY == 0
        start = earliest.date() if in_days else earliest
    clock = Clock.of(0, start, step)
    if clock.time_zone is None or clock.start_time is None:
        return replace(clock, time_zone=zone)
    if zone is None:
        raise InputError(f"start = {start!r} has a time zone, but the data has none. Leave it out.")
    moment = clock.start_time.replace(tzinfo=ZoneInfo(clock.time_zone))
    return Clock.of(0, moment.astimezone(ZoneInfo(zone)), step)


def _is_text(labels: Any) -> bool:
    return all(isinstance(label, str) for label in labels)


def _column(frame: Any, name: str) -> Any:
    names = list(frame.columns)
    if not isinstance(name, Hashable) or names.count(name) != 1:
        raise InputError(
            f"The frame needs exactly one column {name!r}. It has {name_some(names, 20)}."
        )
    column = frame[name]
    missing = column.null_count() if isinstance(column, pl.Series) else column.isna().sum()
    if missing:
        raise InputError(f"Column {name!r} has no value in {missing:,} rows. Drop or fill them.")
    return column


def _times(column: Any, name: str, with_step: bool) -> pl.Series:
    """Whole steps as floats, or dates as times in microseconds."""
    try:
        times = column if isinstance(column, pl.Series) else pl.Series(pl.from_pandas(column))
    except (TypeError, ValueError):
        raise InputError(f"Column {name!r} mixes types. Give whole steps or dates.") from None
    if times.is_empty():
        return pl.Series(dtype=pl.Float64)
    if times.dtype == pl.Date:
        return times.cast(pl.Datetime("us"))
    if times.dtype == pl.Datetime and (with_step or (times.dt.time() == time_of_day(0)).all()):
        return times.dt.cast_time_unit("us")
    if not times.dtype.is_numeric():
        raise InputError(
            f"Column {name!r} must hold whole steps, or dates without a time of day, but has "
            f"{times.dtype} such as {str(times[0])!r}. Convert it to dates, and for times of day "
            'give the length of a step, as in step="1h".'
        )
    return times.cast(pl.Float64)
