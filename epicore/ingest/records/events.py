"""Notifications with one date, and a column that says whether the animal came or left."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from epicore.ingest.columns.names import name_key, name_parts, value_words
from epicore.ingest.columns.recognition import complete_status, complete_time
from epicore.ingest.columns.roles import Choice, Roles
from epicore.ingest.diagnostics import Notes, Reason, first_reason
from epicore.ingest.formats.table import Table
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.filters import translate
from epicore.ingest.records.layouts import (
    TIME_PARTS,
    Header,
    optional_roles,
    stated_roles,
)
from epicore.ingest.records.notifications import ENDS, Notifications, notification_roles
from epicore.ingest.values.times import Scale


class Events(Notifications):
    """Rows with a date, an animal, a holding and an event. Once read, they are notifications."""

    def roles(self, header: Header, movements: Roles, options: ContactOptions) -> Roles | None:
        if not options.event:
            reports = notification_roles(options, list(ENDS))
            if (
                all(movements.suggested(end, header) for end in ("source", "target"))
                or any(reports.offered(side, header) for side in ENDS)
                or not all(reports.suggested(role, header) for role in ("animal", "holding"))
            ):
                return None
        required = ("time", "animal", "holding", "event")
        given = {role: getattr(options, role) for role in required}
        given |= optional_roles(options, []) | stated_roles(options, [*TIME_PARTS, "status"])
        return _EventRoles("contacts", given, required, default_width=0, options=options)

    def fits(self, columns: Collection[str]) -> bool:
        return "event" in columns

    def read(
        self,
        table: Table,
        rows: pl.DataFrame,
        scale: Scale | None,
        options: ContactOptions,
        notes: Notes,
    ) -> pl.DataFrame:
        kind = translate(rows["event"], lambda value: _event_kind(value, options), pl.String)
        checks = {Reason.OTHER_EVENT: kind == "other_event", Reason.BAD_EVENT: kind.is_null()}
        rows = rows.with_columns(
            first_reason(checks),
            departure=pl.when(kind.ne_missing("arrival")).then("time"),
            arrival=pl.when(kind == "arrival").then("time"),
        )
        return super().read(table, rows.drop("event"), scale, options, notes)


@dataclass(frozen=True, kw_only=True)
class _EventRoles(Roles):
    options: ContactOptions

    def complete(self, choice: Choice) -> None:
        for role in ("animal", "holding"):
            choice.by_parts(role, required=True)
        complete_time(choice, self.options)
        _find_event(choice, self.options)
        complete_status(choice, self.options)


def _find_event(choice: Choice, options: ContactOptions) -> None:
    """Choose the column whose cells are kinds of event, or else the one that is named so."""

    def known(position: int) -> int:
        return sum(
            _event_kind(cell, options) is not None for cell in choice.sample.column(position)
        )

    if "event" not in choice.chosen:
        best = max(choice.free, key=known, default=None)
        if best is not None and known(best) > len(choice.sample.rows) / 2:
            choice.chosen["event"] = best
    choice.by_parts("event")


def _event_kind(value: str, options: ContactOptions) -> str | None:
    """The kind: "departure", "arrival", "other_event" such as a birth, or None if unknown."""
    for kind in ("departure", "arrival"):
        if value.casefold() in map(str.casefold, getattr(options, f"{kind}_events")):
            return kind
    parts = {name_key(value), *name_parts(value)}
    kinds = [k for k in ("departure", "arrival", "other_event") if parts & {*value_words(k)}]
    if len(kinds) == 1:
        return kinds[0]
    # "Off to slaughter" is a departure, but "died on farm" is not an arrival.
    first = name_parts(value)[:1]
    return next((kind for kind in kinds if {*first} & {*value_words(kind)}), None)
