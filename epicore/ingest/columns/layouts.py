"""The columns wanted from a contact file, which depend on what one of its rows stands for.

A row is a movement from a source to a target, unless the header shows that it is a notification.
That has an animal and a holding, and either dates of departure and arrival, or one date and a kind
of event.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from epicore.ingest.columns.names import name_key, name_parts, value_words
from epicore.ingest.columns.recognition import complete_movements, complete_status, complete_time
from epicore.ingest.columns.roles import KEEP, Choice, Roles
from epicore.ingest.options import ContactOptions

ENDS = {"departure": "source", "arrival": "target"}
"""Each kind of notification, and the end of the movement that its holding is."""

_TIME_PARTS = ("time_of_day", "year", "month")
_NEVER = 0  # no table is 0 wide, so the columns of headerless notifications are never assumed


def contact_roles(options: ContactOptions, side: str | None) -> Roles:
    """The columns wanted from a file. `side` is the kind of notification it is said to hold."""
    if side:
        roles = _notification_roles(options, [side])
        given = {**roles.given, side: roles.given[side] or options.time}
        return replace(roles, given=given, borrowed={**roles.borrowed, side: "time"})
    required = ("time", "source", "target")
    optional = ("weight", "animal", "source_region", "target_region")
    given = _given(options, required, optional, (*_TIME_PARTS, "until", "duration", "status"))
    return _MovementRoles("contacts", given, required, 3, options=options)


def _notification_roles(options: ContactOptions, sides: Sequence[str]) -> Roles:
    """The columns of a file with the dates of departures, of arrivals, or of both."""
    required = ("animal", "holding", *sides)
    given = _given(options, required, [f"{ENDS[side]}_region" for side in sides], ["status"])
    borrowed = {"holding": ENDS[sides[0]]} if len(sides) == 1 else {}
    return _NotificationRoles("contacts", given, required, _NEVER, borrowed, options=options)


def _given(
    options: ContactOptions, required: Sequence[str], optional: Sequence[str], rare: Sequence[str]
) -> dict[str, str | int | None]:
    """The setting of each role. Optional ones can be turned off, and rare ones must be named."""
    setting = vars(options)
    optional = [role for role in optional if not (options.region_from_id and "region" in role)]
    rare = [*rare, "movement_id", "revision"]
    return (
        {role: setting[role] for role in required}
        | {role: setting[role] for role in optional if setting[role] != "none"}
        | {KEEP + column: column for column in options.keep}
        | {role: setting[role] for role in rare if setting[role] not in (None, "none")}
    )


@dataclass(frozen=True, kw_only=True)
class _MovementRoles(Roles):
    """The roles of movements, unless the header is that of notifications."""

    options: ContactOptions

    @cached_property
    def _notifications(self) -> list[Roles]:
        """The roles of notifications with both dates, and with either."""
        kinds = (["departure", "arrival"], ["departure"], ["arrival"])
        return [_notification_roles(self.options, sides) for sides in kinds]

    def for_header(self, header: Sequence[str] | None) -> Roles:
        options, both = self.options, self._notifications[0]
        sides = [side for side in ENDS if both.offered(side, header)]
        animal, holding = (both.suggested(role, header) for role in ("animal", "holding"))
        has_ends = all(self.suggested(end, header) for end in ENDS.values())
        if options.event or (animal and holding and not sides and not has_ends):
            required = ("time", "animal", "holding", "event")
            given = _given(options, required, [], (*_TIME_PARTS, "status"))
            return _NotificationRoles("contacts", given, required, _NEVER, options=options)
        if not sides or all(self.offered(end, header) for end in ENDS.values()):
            return self
        roles = _notification_roles(options, sides)
        asked = options.holding or options.departure or options.arrival
        return (
            roles if asked or (animal and (holding or roles.offered("holding", header))) else self
        )

    def complete(self, choice: Choice) -> None:
        complete_movements(choice, self.options)

    def recognised(self, cells: Sequence[str]) -> int:
        return max(super().recognised(cells), self._notifications[0].recognised(cells))

    def named_in(self, cells: Sequence[str]) -> bool:
        return super().named_in(cells) or any(
            roles.named_in(cells) and roles.recognised(cells) > 2
            for roles in self._notifications[1:]
        )


@dataclass(frozen=True, kw_only=True)
class _NotificationRoles(Roles):
    options: ContactOptions

    def complete(self, choice: Choice) -> None:
        for role in ("animal", "holding"):
            choice.by_parts(role, required=True)
        if "event" in self.required:
            complete_time(choice, self.options)
            _find_event(choice, self.options)
        complete_status(choice, self.options)


def _find_event(choice: Choice, options: ContactOptions) -> None:
    """Choose the column whose cells are kinds of event, or else the one that is named so."""

    def known(position: int) -> int:
        return sum(bool(event_kind(cell, options)) for cell in choice.sample.column(position))

    if "event" not in choice.chosen:
        best = max(choice.free, key=known, default=None)
        if best is not None and known(best) > len(choice.sample.rows) / 2:
            choice.chosen["event"] = best
    choice.by_parts("event")


def event_kind(value: str, options: ContactOptions) -> str | None:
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
