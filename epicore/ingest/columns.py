"""Which column plays which role."""

import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from epicore.errors import InputError
from epicore.ingest.notes import Notes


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

    def recognised(self, cells: Sequence[str]) -> int:
        """How many roles a row would name if it were the header."""
        keys = {name_key(cell) for cell in cells}
        return sum(
            (isinstance(given, str) and not given.isdecimal() and name_key(given) in keys)
            or any(keys & group for group in _usual_names(self.section)[role])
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
    chosen: dict[str, int] = {}
    for role, given in roles.given.items():
        if given is not None:
            position = _locate(file, header, width, role, given)
            for other in (other for other in chosen if chosen[other] == position):
                raise InputError(
                    f"{file}: {other} and {role} are both column {position + 1}. "
                    "Give each its own column."
                )
            chosen[role] = position
    found = {}
    for role in (role for role in roles.given if role not in chosen):
        free = [position for position in range(width) if position not in chosen.values()]
        if header is not None:
            matches = _recognise(file, header, free, role, roles.section)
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
            f"Set {role} to {'one of these, or to ' if header else ''}a position from 1 to {width}."
        )
    if len(matches) > 1:
        raise InputError(
            f"{file}: {role} = {given!r} could be column {matches[0] + 1} or {matches[1] + 1}. "
            "Give the position as a number, or rename one of the columns."
        )
    return matches[0]


def _recognise(
    file: str, header: Sequence[str], free: Sequence[int], role: str, section: str
) -> list[int]:
    for group in _usual_names(section)[role]:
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
    """A name without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


@cache
def _usual_names(section: str) -> dict[str, list[set[str]]]:
    names = tomllib.loads((files("epicore.ingest") / "column_names.toml").read_text("utf-8"))
    return {
        role: [{name_key(name) for name in group} for group in groups]
        for role, groups in names[section].items()
    }
