"""Which column plays which role."""

import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

from epicore.errors import InputError
from epicore.ingest.notes import Notes

KEEP = "keep."
"""The start of the role of a column by which rows are kept. It may play another role too."""


@dataclass(frozen=True)
class Roles:
    """The columns that a reader wants from a table."""

    section: str
    """The section of `column_names.toml` with their usual names."""
    given: Mapping[str, str | int | None]
    """Each role, and the name or position that the user gave for it."""
    required: tuple[str, ...]
    default_width: int | None = None
    """The only width at which a headerless table holds the required roles in order, if any."""
    borrowed: Mapping[str, str] = field(default_factory=dict)
    """For some roles, another role whose usual names come after their own."""

    def for_header(self, header: Sequence[str] | None) -> "Roles":
        """The roles that a table with this header has."""
        return self

    def usual_names(self, role: str) -> list[set[str]]:
        """The groups of keys by which a role is recognised, the most telling first."""
        names = _usual_names(self.section)
        return names.get(role, []) + names.get(self.borrowed.get(role, ""), [])

    def offered(self, role: str, header: Sequence[str] | None) -> bool:
        """Whether a table with this header seems to have a column for the role."""
        keys = {name_key(name) for name in header or ()}
        if (given := self.given[role]) is not None:
            return str(given).isdecimal() or name_key(str(given)) in keys
        return any(keys & group for group in self.usual_names(role))

    def recognised(self, cells: Sequence[str]) -> int:
        """How many roles a row would name if it were the header."""
        keys = {name_key(cell) for cell in cells}
        return sum(
            (isinstance(given, str) and not given.isdecimal() and name_key(given) in keys)
            or any(keys & group for group in self.usual_names(role))
            for role, given in self.given.items()
        )

    def named_in(self, cells: Sequence[str]) -> bool:
        """Whether the user gave names, and the row has them all."""
        given = [g for g in self.given.values() if isinstance(g, str) and not g.isdecimal()]
        return bool(given) and {name_key(name) for name in given} <= {
            name_key(cell) for cell in cells
        }


def choose_columns(
    file: str, header: Sequence[str] | None, width: int, roles: Roles, notes: Notes
) -> dict[str, int]:
    """The position, from 0, of each role that the table has."""
    roles = roles.for_header(header)
    kept = {
        role: _locate(file, header, width, "setting keep", given)
        for role, given in roles.given.items()
        if role.startswith(KEEP) and given is not None
    }
    chosen: dict[str, int] = {}
    for role, given in roles.given.items():
        if given is not None and role not in kept:
            position = _locate(file, header, width, role, given)
            for other in (other for other in chosen if chosen[other] == position):
                raise InputError(
                    f"{file}: {other} and {role} are both column {position + 1}. "
                    "Give each its own column."
                )
            chosen[role] = position
    found = {}
    for role in (role for role in roles.given if role not in chosen | kept):
        free = [position for position in range(width) if position not in chosen.values()]
        if header is not None:
            matches = _recognise(file, header, free, role, roles)
        else:
            in_order = role in roles.required and roles.default_width in (None, width)
            matches = free[:1] if in_order else []
        if matches:
            chosen[role] = matches[0]
            found[role] = repr(header[matches[0]]) if header else f"column {matches[0] + 1}"
    if lacking := [role for role in roles.required if role not in chosen]:
        raise InputError(
            f"{file}: it is not clear which column holds the {' or the '.join(lacking)}. "
            f"{_describe(header, width)} Set {', '.join(lacking)} to "
            f"{'a name or ' if header else ''}a position from 1."
        )
    if found:
        notes.tell(f"Columns: {', '.join(f'{role} is {name}' for role, name in found.items())}.")
    names = list(header or [""] * width)
    notes.columns = {
        role: names[i] if names[i] and names.count(names[i]) == 1 else i + 1
        for role, i in (chosen | kept).items()
    }
    for role, position in kept.items():
        if position not in chosen.values():
            chosen[role] = position
    return chosen


def _locate(
    file: str, header: Sequence[str] | None, width: int, role: str, given: str | int
) -> int:
    names = header or ()
    text = str(given).strip()
    matches = [i for i, name in enumerate(names) if name == text] or [
        i for i, name in enumerate(names) if name_key(name) == name_key(text) != ""
    ]
    if isinstance(given, int):
        matches = []
    if text.isdecimal() and 1 <= int(text) <= width:
        matches = sorted({*matches, int(text) - 1})
    if not matches:
        raise InputError(
            f"{file} has no column {given!r} for the {role}. {_describe(header, width)} "
            f"Set {role.split()[-1]} to {'one of these, or to ' if header else ''}"
            f"a position from 1 to {width}."
        )
    if len(matches) > 1:
        raise InputError(
            f"{file}: {role} = {given!r} could be column {matches[0] + 1} or {matches[1] + 1}. "
            "Give the position as a number, or rename one of the columns."
        )
    return matches[0]


def _recognise(
    file: str, header: Sequence[str], free: Sequence[int], role: str, roles: Roles
) -> list[int]:
    for group in roles.usual_names(role):
        matches = [position for position in free if name_key(header[position]) in group]
        if len(matches) > 1:
            rivals = " or ".join(f"{header[i]!r} (column {i + 1})" for i in matches)
            raise InputError(f"{file}: the {role} could be {rivals}. Set {role} to one of them.")
        if matches:
            return matches
    return []


def _describe(header: Sequence[str] | None, width: int) -> str:
    if header is None:
        return f"It has {width} column{'s' * (width != 1)} and no header (else set header = true)."
    return f"Its columns are {', '.join(repr(name[:40]) for name in header[:60])}."


def name_key(name: str) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


@cache
def _usual_names(section: str) -> dict[str, list[set[str]]]:
    names = tomllib.loads((files("epicore.ingest") / "column_names.toml").read_text("utf-8"))
    return {
        role: [{name_key(name) for name in group} for group in groups]
        for role, groups in names[section].items()
    }
