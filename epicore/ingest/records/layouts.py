"""What a contact file's rows are, movements or notifications, and so which columns it needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from epicore.ingest.columns.names import RULES
from epicore.ingest.columns.recognition import complete_movements, complete_status, complete_time
from epicore.ingest.columns.roles import KEEP, Choice, Roles
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.events import find_event

ENDS = {"departure": "source", "arrival": "target"}
"""Each kind of notification, and the end of the movement that its holding is."""

_TIME_PARTS = ["time_of_day", "year", "month"]


@dataclass(frozen=True, kw_only=True)
class _Events(Roles):
    """The roles of notifications with one date, and a column for the kind of event."""

    options: ContactOptions

    def complete(self, choice: Choice) -> None:
        for role in ("animal", "holding"):
            choice.by_parts(role, required=True)
        complete_time(choice, self.options)
        find_event(choice, self.options)
        complete_status(choice, self.options)


@dataclass(frozen=True, kw_only=True)
class _Notifications(Roles):
    """The roles of notifications with a column of departures, of arrivals, or of each."""

    options: ContactOptions

    def complete(self, choice: Choice) -> None:
        super().complete(choice)
        complete_status(choice, self.options)


@dataclass(frozen=True, kw_only=True)
class _EitherForm(Roles):
    """The roles of movements, unless the header is that of notifications."""

    options: ContactOptions

    def recognised(self, cells: Sequence[str]) -> int:
        return max(super().recognised(cells), self._reports().recognised(cells))

    def complete(self, choice: Choice) -> None:
        complete_movements(choice, self.options)

    def named_in(self, cells: Sequence[str]) -> bool:
        sides = (_notifications(self.options, [side]) for side in ENDS)
        return super().named_in(cells) or any(
            roles.named_in(cells) and roles.recognised(cells) > 2 for roles in sides
        )

    def for_header(self, header: Sequence[str] | None) -> Roles:
        def has(role: str) -> bool:
            names = header or ()
            reports = role in ("animal", "holding")
            offered = (self._reports() if reports else self).offered(role, header)
            return offered or bool(RULES[role].best(names, range(len(names))))

        if self.options.event:
            return _events(self.options)
        if self.offered("source", header) and self.offered("target", header):
            return self
        sides = [side for side in ENDS if self._reports().offered(side, header)]
        if not sides:
            is_movement = has("source") and has("target")
            is_event = has("animal") and has("holding") and not is_movement
            return _events(self.options) if is_event else self
        roles = _notifications(self.options, sides)
        asked = self.options.holding or self.options.departure or self.options.arrival
        evident = has("animal") and (roles.offered("holding", header) or has("holding"))
        return roles if asked or evident else self

    def _reports(self) -> Roles:
        return _notifications(self.options, list(ENDS))


def contact_roles(options: ContactOptions, side: str | None) -> Roles:
    """The columns wanted from a file. `side` is the kind of notification it is said to hold."""
    if side:
        roles = _notifications(options, [side])
        return replace(
            roles,
            given={**roles.given, side: roles.given[side] or options.time},
            borrowed={**roles.borrowed, side: "time"},
        )
    given = {"time": options.time, "source": options.source, "target": options.target}
    given |= _optional(options, ["weight", "animal", "source_region", "target_region"])
    given |= _stated(options, [*_TIME_PARTS, "until", "duration", "status"])
    return _EitherForm("contacts", given, ("time", "source", "target"), 3, options=options)


def _notifications(options: ContactOptions, sides: Sequence[str]) -> Roles:
    required = ("animal", "holding", *sides)
    given = {role: getattr(options, role) for role in required}
    given |= _optional(options, [f"{ENDS[side]}_region" for side in sides])
    given |= _stated(options, ["status"])
    borrowed = {"holding": ENDS[sides[0]]} if len(sides) == 1 else {}
    # No table is 0 wide, so the columns of headerless notifications are never assumed.
    return _Notifications("contacts", given, required, 0, borrowed, options=options)


def _events(options: ContactOptions) -> Roles:
    required = ("time", "animal", "holding", "event")
    given = {role: getattr(options, role) for role in required}
    given |= _optional(options, []) | _stated(options, [*_TIME_PARTS, "status"])
    return _Events("contacts", given, required, default_width=0, options=options)


def _stated(options: ContactOptions, roles: Sequence[str]) -> dict[str, str | int | None]:
    """Those of the roles for which the user named a column."""
    given = {role: getattr(options, role) for role in roles}
    return {role: column for role, column in given.items() if column not in (None, "none")}


def _optional(options: ContactOptions, roles: Sequence[str]) -> dict[str, str | int | None]:
    given: dict[str, str | int | None] = {
        role: getattr(options, role)
        for role in roles
        if getattr(options, role) != "none" and not (options.region_from_id and "region" in role)
    }
    return given | {KEEP + column: column for column in options.keep}
