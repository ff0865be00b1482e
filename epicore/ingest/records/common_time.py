"""Putting the times of all files on one axis."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl
import polars.selectors as cs

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import USABLE, Notes, about_rows
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.axis import DAY, Axis, extent, find_axis, in_utc, on_wall_clock
from epicore.ingest.records.contact_file import ContactFile
from epicore.ingest.records.spells import OPEN
from epicore.ingest.step import AUTO
from epicore.ingest.values.times import Scale, TimeKind

_ORDER = (TimeKind.UTC, TimeKind.LOCAL, TimeKind.NUMBER)


def on_common_axis(
    parts: Sequence[ContactFile], options: ContactOptions, notes: Notes
) -> tuple[Axis, list[ContactFile]]:
    """The axis, and the parts with their times on it. Refuses files that cannot share one."""
    scale = _common_scale(parts, options)
    needs_times = options.step in (AUTO, None)
    times = [ticks for part in parts for ticks in _instants(part)] if needs_times else []
    axis = find_axis(scale, times, options, notes)
    if not any(part.scales for part in parts):
        return axis, list(parts)
    if options.time_zone and not axis.dated:
        notes.add(Finding("unused_zone"))
    # Steps of whole days are calendar days, as the dates alone give.
    if any("time_of_day" in part.rows for part in parts) and axis.step_ticks % DAY:
        parts = [_with_time_of_day(part, notes) for part in parts]
        if options.time_zone:
            axis = replace(axis, kind=TimeKind.UTC)
    if options.time_zone and axis.dated:
        parts = [_in_zone(part, axis, options.time_zone) for part in parts]
    return axis, list(parts)


def _common_scale(parts: Sequence[ContactFile], options: ContactOptions) -> Scale:
    parts = [part for part in parts if part.rows["reason"].has_nulls()] or parts[:1]
    names = {scale: part.name for part in reversed(parts) for scale in part.scales}
    scales = sorted(names, key=lambda s: (_ORDER.index(s.kind), s.unit or 0, str(s.usual_step)))
    if not scales:
        return Scale(TimeKind.LOCAL)
    one, other = scales[0], scales[-1]
    if one.kind is not other.kind and (other.kind is TimeKind.NUMBER or not options.time_zone):
        remedy = (
            "Convert one of them, or leave it out."
            if other.kind is TimeKind.NUMBER
            else 'Give the missing zone, as in time_zone = "Europe/Berlin".'
        )
        raise InputError(
            f"{names[one]} has {one.kind}, but {names[other]} has {other.kind}. {remedy}"
        )
    units = {scale.unit for scale in scales}
    if one.kind is TimeKind.NUMBER:
        if len(units - {None}) > 1:
            raise InputError(
                f"The time columns of {names[other]} and of another file are named after different "
                "units. Convert one of them, or set time_unit if both count the same."
            )
        return other
    if len(scales) > 1:
        return Scale(one.kind)
    has_durations = any("duration" in part.notes.columns for part in parts)
    if options.time_unit and one.unit is None and not has_durations:
        raise InputError(f"{names[one]} has dates, so time_unit has no meaning. Leave it out.")
    return one


def _instants(part: ContactFile) -> list[pl.Series]:
    """The times of the usable rows, with their times of day, and the ends of their spells."""
    rows = part.rows
    if rows["reason"].count():
        times = cs.by_name("ticks", "time_of_day", "until", require_all=False)
        rows = rows.select(times).filter(rows["reason"].is_null())
    ticks = rows["ticks"]
    if "time_of_day" in rows.columns:
        ticks = ticks + rows["time_of_day"].fill_null(0)
    return [ticks, rows["until"].filter(rows["until"] < OPEN)] if "until" in rows else [ticks]


def _with_time_of_day(part: ContactFile, notes: Notes) -> ContactFile:
    if "time_of_day" not in part.rows.columns:
        return part
    lacking = part.rows.filter(USABLE, pl.col("time_of_day").is_null())
    if lacking.height:
        notes.add(about_rows("no_time_of_day", part.name, lacking))
    rows = part.rows.with_columns(pl.col("ticks") + pl.col("time_of_day").fill_null(0))
    return replace(part, rows=rows, times=extent(rows["ticks"]))


def _in_zone(part: ContactFile, axis: Axis, zone: str) -> ContactFile:
    """The file with its times converted between UTC and local time, if the axis has the other."""
    other = TimeKind.UTC if axis.kind is TimeKind.LOCAL else TimeKind.LOCAL
    if {scale.kind for scale in part.scales} != {other}:
        return part
    convert = on_wall_clock if axis.zone else in_utc
    rows = part.rows.with_columns(ticks=convert(part.rows["ticks"], zone))
    if "until" in rows:
        closed = rows.select(pl.when(pl.col("until") < OPEN).then("until")).to_series()
        rows = rows.with_columns(until=convert(closed, zone).fill_null(rows["until"]))
    scales = {replace(scale, kind=axis.kind) for scale in part.scales}
    return replace(part, rows=rows, scales=scales, times=extent(rows["ticks"]))
