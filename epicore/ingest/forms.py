"""What a contact file's rows are, movements or notifications, and so which columns it needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from epicore.ingest.columns import KEEP, Roles
from epicore.ingest.options import ContactOptions

ENDS = {"departure": "source", "arrival": "target"}
"""Each kind of notification, and the end of the movement that its holding is."""


@dataclass(frozen=True, kw_only=True)
class _EitherForm(Roles):
    """The roles of movements, unless the header is that of notifications."""

    options: ContactOptions

    def recognised(self, cells: Sequence[str]) -> int:
        return max(super().recognised(cells), self._reports().recognised(cells))

    def named_in(self, cells: Sequence[str]) -> bool:
        sides = (_notifications(self.options, [side]) for side in ENDS)
        return super().named_in(cells) or any(
            roles.named_in(cells) and roles.recognised(cells) > 2 for roles in sides
        )

    def for_header(self, header: Sequence[str] | None) -> Roles:
        if self.offered("source", header) and self.offered("target", header):
            return self
        sides = [side for side in ENDS if self._reports().offered(side, header)]
        if not sides:
            return self
        roles = _notifications(self.options, sides)
        asked = self.options.holding or self.options.departure or self.options.arrival
        evident = roles.offered("animal", header) and roles.offered("holding", header)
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
    return _EitherForm("contacts", given, ("time", "source", "target"), 3, options=options)


def _notifications(options: ContactOptions, sides: Sequence[str]) -> Roles:
    required = ("animal", "holding", *sides)
    given = {role: getattr(options, role) for role in required}
    given |= _optional(options, [f"{ENDS[side]}_region" for side in sides])
    borrowed = {"holding": ENDS[sides[0]]} if len(sides) == 1 else {}
    # No table is 0 wide, so the columns of headerless notifications are never assumed.
    return Roles("contacts", given, required, default_width=0, borrowed=borrowed)


def _optional(options: ContactOptions, roles: Sequence[str]) -> dict[str, str | int | None]:
    given: dict[str, str | int | None] = {
        role: getattr(options, role)
        for role in roles
        if getattr(options, role) != "none" and not (options.region_from_id and "region" in role)
    }
    return given | {KEEP + column: column for column in options.keep}
