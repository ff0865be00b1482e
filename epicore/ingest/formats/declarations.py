"""What the comments at the top of a file say: the headers of KONECT, SNAP and Matrix Market."""

import re
from dataclasses import dataclass, replace

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.columns.roles import Roles
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats.text import Text
from epicore.ingest.options import DialectOptions

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b\s*(\w*)")
_UNDIRECTED = re.compile(
    r"(?i)^\W*undirected\b|(?<!not )(?<!not an )\bundirected (?:\w+ )?"
    r"(?:graph|network|edge|contact)|directed\s*[:=]\s*(?:false|no|0)\b|MatrixMarket.*\bsymmetric"
)
_DIRECTED = re.compile(
    r"(?i)^\W*directed (?:\w+ )?(?:graph|network)|directed\s*[:=]\s*(?:true|yes)"
)
_AMOUNTS = ("unweighted", "positive", "posweighted", "multiposweighted", "")


@dataclass(frozen=True)
class Declaration:
    directed: bool | None = None
    line: str = ""
    """The comment that gives the direction."""
    konect: bool = False
    weights: str = ""
    """KONECT's word for the meaning of its third column."""


def comment_mark(text: Text, options: DialectOptions) -> str:
    """The setting, unless it is the default and the file opens with a comment of "%"."""
    return "%" if options.comment == "#" and text.data.startswith(b"%") else options.comment


def read_declaration(text: Text, first_line: int, comment: str) -> Declaration:
    """The declaration in the comments above the first record."""
    for raw in text.data[: 2**16].split(b"\n")[:first_line]:
        line = raw.decode(errors="ignore").strip()
        if not (comment and line.startswith(comment)):
            continue
        if konect := _KONECT.match(line):
            return Declaration(konect[1] == "asym", line, konect=True, weights=konect[2])
        if _UNDIRECTED.search(line) or _DIRECTED.search(line):
            return Declaration(not _UNDIRECTED.search(line), line[:80])
    return Declaration()


def konect_roles(roles: Roles, declared: Declaration, file: str, width: int, notes: Notes) -> Roles:
    """The roles with KONECT's order, which is source, target, weight, time, where none is given."""
    given = dict(roles.given)
    if "source" not in given or None not in (given["time"], given["source"], given["target"]):
        return roles
    if width < 4 and given["time"] is None:
        raise InputError(
            f"{file} is a KONECT file without a fourth column, so its contacts have no times. "
            "If one of its columns holds them, set time to its position."
        )
    usual = {"source": 1, "target": 2, "time": 4}
    if declared.weights in _AMOUNTS and "weight" in given and width > 3:
        usual["weight"] = 3
    taken = {str(column) for column in given.values()}
    given |= {role: i for role, i in usual.items() if given[role] is None and str(i) not in taken}
    notes.info(f"{file} is a KONECT file, whose columns are source, target, weight and time.")
    if declared.line.split()[-2:-1] == ["bip"]:
        notes.doubt("two_sets", Finding("two_sets", file, comment=declared.line))
    return replace(roles, given=given)
