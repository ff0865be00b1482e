"""Reading one contact file into typed rows, and choosing their layout."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from epicore.ingest.columns.recognition import complete_movements, counts_animals
from epicore.ingest.columns.roles import KEEP, Choice, Roles
from epicore.ingest.diagnostics import Notes, Reason, first_reason
from epicore.ingest.formats.frames import InMemory
from epicore.ingest.formats.table import Outline, Table, read_table
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.axis import DAY, extent
from epicore.ingest.records.events import Events
from epicore.ingest.records.filters import mark_cancelled, match_rows
from epicore.ingest.records.layouts import (
    TIME_PARTS,
    Header,
    RowLayout,
    optional_roles,
    stated_roles,
)
from epicore.ingest.records.movements import Movements
from epicore.ingest.records.notifications import ENDS, Notifications, notification_roles
from epicore.ingest.records.spells import Spells
from epicore.ingest.values.checks import doubt_identifiers
from epicore.ingest.values.distinct import Distinct
from epicore.ingest.values.identifiers import join_ear_tags, join_holding_numbers
from epicore.ingest.values.split_times import joined_dates, times_of_day
from epicore.ingest.values.times import Scale, parse_times
from epicore.network.codes import IDENTIFIER, rewritten

LAYOUTS = (Events(), Notifications(), Spells(), Movements())
"""The layouts of rows. A file has the first that fits it."""
_SPENT = {"time", "departure", "arrival", "year", "month", "weight", "status"}
"""The columns that no step needs after a file's own."""


@dataclass(frozen=True, eq=False)
class Part:
    """One of the contact files."""

    table: Outline
    rows: pl.DataFrame
    """line, span, reason, ticks, source, target, amount and is_arrival. Holdings are coded.

    There may also be the layout's own columns; `time_of_day`, which is yet to be added to the
    ticks; and `both_ways`, whether the file calls the row undirected.
    """
    scales: frozenset[Scale]
    """The kinds and units of its readable times."""
    times: tuple[int, int] | None
    """Its earliest and latest readable time."""
    values: dict[str, pl.Series]
    """The values in each column by which rows are kept."""
    notes: Notes

    @cached_property
    def layout(self) -> RowLayout:
        return _layout_of(self.rows.columns)

    @property
    def name(self) -> str:
        return self.table.file.name

    @property
    def form(self) -> str:
        """What its rows are called in a message, such as "notifications"."""
        return self.layout.form(self.rows.columns)

    @property
    def weighted(self) -> bool:
        return "weight" in self.notes.columns

    @property
    def of_animals(self) -> bool:
        """Whether its weights, or else its rows, count animals."""
        if not self.weighted:
            return "animal" in self.rows.columns
        return counts_animals(self.table.headings.get("weight", ""))

    @property
    def directed(self) -> bool | None:
        """Whether the file calls all its rows directed, or None if it is silent or mixed."""
        if "direction" not in self.rows.columns:
            return self.table.declared.directed
        both_ways = self.rows["both_ways"].filter(self.rows["direction"].is_not_null())
        return not both_ways.any() or (False if both_ways.all() else None)

    @property
    def says(self) -> str:
        """Where the file states its direction, as a phrase for a message."""
        column = self.notes.columns.get("direction")
        return f"in the column {column!r}" if column else repr(self.table.declared.line)


def read_part(path: Path | InMemory, base: Path, options: ContactOptions, side: str | None) -> Part:
    """Read one file. `side` is the kind of notification that it is said to hold, if any."""
    notes = Notes()
    table = read_table(path, base, options, _contact_roles(options, side), notes)
    layout = _layout_of(table.rows.columns)
    ends = layout.holding_columns
    # What needs the text comes first, so that its memory is free for the rest.
    spaced = b" " in table.text.data or not table.text.is_ascii
    outline, last_notes = table.outline(), Notes()
    doubt_identifiers(table, ends + layout.other_identifiers, last_notes)
    table = replace(table, text=replace(table.text, data=b""))
    table = replace(table, rows=table.rows.rechunk())
    rows = table.rows.with_columns(pl.col(ends).cast(IDENTIFIER), pl.col("line").cast(pl.UInt32))
    if spaced:
        rows = rows.with_columns(rewritten(rows[end], join_holding_numbers) for end in ends)
    values: dict[str, pl.Series] = {}
    if options.keep:
        matches, values = match_rows(table, notes.columns, options.keep)
        is_record = pl.any_horizontal(pl.col(ends).is_not_null())
        rows = rows.with_columns(first_reason({Reason.NOT_KEPT: is_record & ~pl.lit(matches)}))
    if "status" in rows.columns:
        rows = mark_cancelled(table, rows, notes)
    rows, scales, times = _with_times(table, rows, layout, options, notes)
    if "animal" in rows.columns:
        rows = rows.with_columns(join_ear_tags(rows["animal"]))
    rows = layout.read(table, rows, next(iter(scales), None), options, notes)
    notes.extend(last_notes)
    spent = [name for name in rows.columns if name in _SPENT or name.startswith(KEEP)]
    return Part(outline, rows.drop(spent), frozenset(scales), times, values, notes)


def layouts_in(parts: Sequence[Part]) -> list[RowLayout]:
    """The layouts that the files have, each once."""
    return [layout for layout in LAYOUTS if any(part.layout is layout for part in parts)]


def _layout_of(columns: Collection[str]) -> RowLayout:
    return next(layout for layout in LAYOUTS if layout.fits(columns))


@dataclass(frozen=True, kw_only=True)
class _AnyLayoutRoles(Roles):
    """The roles of movements, unless the header is that of another layout."""

    options: ContactOptions

    def for_header(self, header: Header) -> Roles:
        offers = (layout.roles(header, self, self.options) for layout in LAYOUTS)
        return next(filter(None, offers), self)

    def complete(self, choice: Choice) -> None:
        complete_movements(choice, self.options)

    def recognised(self, cells: Sequence[str]) -> int:
        reports = notification_roles(self.options, list(ENDS))
        return max(super().recognised(cells), reports.recognised(cells))

    def named_in(self, cells: Sequence[str]) -> bool:
        sides = (notification_roles(self.options, [side]) for side in ENDS)
        return super().named_in(cells) or any(
            roles.named_in(cells) and roles.recognised(cells) > 2 for roles in sides
        )


def _contact_roles(options: ContactOptions, side: str | None) -> Roles:
    """The columns wanted from a file. `side` is the kind of notification it is said to hold."""
    if side:
        roles = notification_roles(options, [side])
        return replace(
            roles,
            given={**roles.given, side: roles.given[side] or options.time},
            borrowed={**roles.borrowed, side: "time"},
        )
    given = {"time": options.time, "source": options.source, "target": options.target}
    given |= optional_roles(options, ["weight", "animal", "source_region", "target_region"])
    given |= stated_roles(options, [*TIME_PARTS, "until", "duration", "status"])
    return _AnyLayoutRoles("contacts", given, ("time", "source", "target"), 3, options=options)


def _with_times(
    table: Table, rows: pl.DataFrame, layout: RowLayout, options: ContactOptions, notes: Notes
) -> tuple[pl.DataFrame, set[Scale], tuple[int, int] | None]:
    """The rows with their times as ticks, the scales of those times, and their extent."""
    dates = [role for role in layout.date_columns if role in rows.columns]
    rows = rows.with_columns(
        first_reason({Reason.MISSING_TIME: pl.all_horizontal(pl.col(dates).is_null())})
    )
    table, step = joined_dates(table, options.date_format, notes)
    if step:
        options = options.model_copy(update={"date_format": "ymd"})
    scales, readable = set(), []
    for role in dates:
        column = Distinct.of(table, role)
        scale, ticks = parse_times(column, options, notes)
        spread = column.spread(ticks)
        bad = Reason.BAD_TIME if scale.usual_step == 1 else Reason.BAD_DATE
        unreadable = pl.lit(rows[role].is_not_null() & spread.is_null())
        rows = rows.with_columns(spread.alias(role), first_reason({bad: unreadable}))
        readable.append(ticks)
        if ticks.count():
            scales.add(replace(scale, usual_step=step or scale.usual_step))
    if "time_of_day" in rows.columns:
        if (rows["time"] % pl.Series([DAY], dtype=pl.Int128) == 0).all():
            rows = rows.with_columns(time_of_day=times_of_day(table, "time_of_day"))
        else:  # the time column already includes the time of day
            rows = rows.drop("time_of_day")
    return rows, scales, extent(pl.concat(readable))
