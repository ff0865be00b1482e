"""What a delimited file's opening lines show: its separator, header and first record.

The comments above them may say more, as in the files of KONECT, SNAP and Matrix Market.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain, repeat, zip_longest
from typing import NamedTuple

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.columns.names import has_word, name_key, name_parts, words
from epicore.ingest.columns.roles import Roles
from epicore.ingest.columns.samples import DATE
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats.text import WHITESPACE, Text, split_fields
from epicore.ingest.options import DialectOptions

_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)  # the least likely inside a value comes first
_SAMPLE_LINES = 200
_VALUE = re.compile(r"[-+]?[.,]?\d.*|[A-Za-z., ]{3,22}[ -]\d\d?\b.*\d\d.*")  # a number or a date
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b\s*(\w*)")
_UNDIRECTED = re.compile(
    r"(?i)^\W*undirected\b|(?<!not )(?<!not an )\bundirected (?:\w+ )?"
    r"(?:graph|network|edge|contact)|directed\s*[:=]\s*(?:false|no|0)\b|MatrixMarket.*\bsymmetric"
)
_DIRECTED = re.compile(
    r"(?i)^\W*directed (?:\w+ )?(?:graph|network)|directed\s*[:=]\s*(?:true|yes)"
)
_AMOUNTS = ("unweighted", "positive", "posweighted", "multiposweighted", "")  # as third column


@dataclass(frozen=True)
class Dialect:
    """How the lines of a file form a table."""

    separator: str
    header: tuple[str, ...] | None
    width: int
    """The number of columns."""
    padded_width: int
    """The number of fields that a row may have, if those beyond `width` are empty."""
    first_line: int
    """The index of the line at which the records start."""
    titles: int = 0
    """How many lines above the header are neither blank nor comments."""
    two_rows: bool = False
    """Whether the header's names were put together from two lines."""
    unnamed_last: bool = False
    """Whether the records have one more field than the header, which was taken to be the last."""


@dataclass(frozen=True)
class Preamble:
    """What the comments above the records say about them."""

    directed: bool | None = None
    line: str = ""
    """The comment that gives the direction."""

    @classmethod
    def of(cls, text: Text, first_line: int, comment: str) -> "Preamble":
        for raw in text.data[: 2**16].split(b"\n")[:first_line]:
            line = raw.decode(errors="ignore").strip()
            if not (comment and line.startswith(comment)):
                continue
            if konect := _KONECT.match(line):
                return cls(konect[1] == "asym", line)
            if _UNDIRECTED.search(line) or _DIRECTED.search(line):
                return cls(not _UNDIRECTED.search(line), line[:80])
        return cls()


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def has_values(self) -> bool:
        return any(_VALUE.fullmatch(cell) for cell in self.cells)


def find_dialect(text: Text, options: DialectOptions, roles: Roles) -> Dialect:
    """The dialect, from the settings where they are given and else from the text."""
    lines, comments = _sample(text, options)
    separator = options.separator or _find_separator(text.name, lines, roles)
    rows = _split(lines, separator)
    if not rows:
        raise InputError(
            f"{text.name} has no records, only blank lines and comments. Export it again, "
            'or check the settings skip and comment (comment = "" keeps lines that start with #).'
        )
    header = _find_header(text.name, rows, _split(comments, separator), options, roles)
    if header is None:
        width = _usual_width(rows)
        used = max(_trimmed(row.cells) for row in rows if len(row.cells) == width)
        trailing = width - used == 1 and used == roles.default_width
        return Dialect(separator, None, width - trailing, width, min(lines))
    body = [row for row in rows if row.line > header.line]
    titles = sum(row.line < header.line for row in rows)
    if titles:
        header = _with_names_above(rows[titles - 1], header)
    if merged := _with_second_row(header, body, roles):
        header, body = merged, body[1:]
    usual = _usual_width(body) if body else 0
    if unnamed := _lacks_last_name(header, body, usual, roles):
        header = _Row(header.line, [*header.cells, ""])
    elif _lacks_row_names(header, body, usual):
        header = _Row(header.line, ["", *header.cells])
    # The cells under a last, nameless header cell form a column only if they hold something.
    width = max(_trimmed(row.cells[: len(header.cells)]) for row in [header, *body])
    padded = max(len(header.cells), usual)
    names = tuple(header.cells[:width])
    return Dialect(separator, names, width, padded, header.line + 1, titles, bool(merged), unnamed)


def _with_names_above(above: _Row, header: _Row) -> _Row:
    """The header, with its gaps filled from a row above it that is a header too, and no title."""
    if above.line != header.line - 1 or above.has_values or above.filled < 2:
        return header
    names = chain(above.cells, repeat(""))
    return _Row(header.line, [own or name for own, name in zip(header.cells, names, strict=False)])


def _with_second_row(top: _Row, body: list[_Row], roles: Roles) -> _Row | None:
    """One header for two rows, if a name spans several columns that the next row tells apart."""
    if len(body) < 2 or body[0].has_values or not all(row.has_values for row in body[1:4]):
        return None
    below, names = body[0].cells, [*top.cells, *[""] * (len(body[0].cells) - len(top.cells))]
    merged, start = list(names), 0
    for i in range(1, len(below)):
        if names[start] and below[start] and below[i] and names[i] in ("", names[start]):
            merged[start], merged[i] = (f"{names[start]} {below[n]}" for n in (start, i))
        else:
            start = i
    if merged == names or (roles.named_in(names) and not roles.named_in(merged)):
        return None
    return _Row(
        body[0].line, [name or own for name, own in zip_longest(merged, below, fillvalue="")]
    )


def _lacks_last_name(header: _Row, body: list[_Row], width: int, roles: Roles) -> bool:
    """Whether the records have one more field than the header, and not a first one as in R."""
    rows = [row.cells for row in body if len(row.cells) == width and row.cells[-1]]
    if len(header.cells) != width - 1 or len(rows) <= len(body) / 2:
        return False

    def dated(position: int) -> bool:
        return sum(bool(DATE.fullmatch(row[position])) for row in rows) > len(rows) / 2

    for position, name in enumerate(header.cells):
        if has_word(name, "date time day") and dated(position) != dated(position + 1):
            return dated(position)
    first = header.cells[0]
    numbering = {*name_parts(first)} <= words("number identifier") | {"row", "index", "line"}
    repeats = len({row[1] for row in rows}) < len(rows)
    return numbering and repeats and name_key(first) != "id" and not roles.recognised([first])


def _lacks_row_names(header: _Row, body: list[_Row], width: int) -> bool:
    """Whether each record starts with a name of its own that the header skips, as R writes it."""
    names = [row.cells[0] for row in body if len(row.cells) == width and row.cells[-1]]
    distinct = len(set(names)) == len(names) > len(body) / 2
    return len(header.cells) == width - 1 and distinct and all(map(str.isdecimal, names))


def _sample(text: Text, options: DialectOptions) -> tuple[dict[int, str], dict[int, str]]:
    """The first lines by their index, and the comments above them without their mark."""
    lines: dict[int, str] = {}
    comments: dict[int, str] = {}
    index = start = 0
    while start < len(text.data) and len(lines) < _SAMPLE_LINES:
        stop = text.data.index(b"\n", start)
        line = text.data[start:stop].decode()
        if index >= (options.skip or 0) and line.strip():
            if not (options.comment and line.startswith(options.comment)):
                lines[index] = line
            elif not lines:
                comments[index] = line.removeprefix(options.comment)
        index, start = index + 1, stop + 1
    return lines, comments


def _split(lines: dict[int, str], separator: str) -> list[_Row]:
    rows = []
    taken = -1
    for index, line in lines.items():
        if index <= taken:
            continue
        cells, last = split_fields(line, separator), index
        while cells is None and last + 1 in lines and last < index + 3:  # a cell with line breaks
            last += 1
            line += "\n" + lines[last]
            cells = split_fields(line, separator)
        if cells and any(cells):
            rows.append(_Row(index, cells))
            taken = last
    return rows


def _usual_width(rows: list[_Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width))


def _trimmed(cells: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if cell), default=0)


def _find_separator(file: str, lines: dict[int, str], roles: Roles) -> str:
    least = max(len(roles.required), 2)
    splits: dict[str, list[_Row]] = {}
    scores: dict[str, tuple[int, bool, float]] = {}
    for separator in _SEPARATORS:
        rows = [row for row in _split(lines, separator) if len(row.cells) >= least]
        pads = all(row.cells[0].endswith((",", ";", "|")) for row in rows)  # as in "a,\tb,\tc"
        if rows and not pads:
            width = _usual_width(rows)
            splits[separator] = [row for row in rows if len(row.cells) == width]
            share = len(splits[separator]) / len(lines)
            named = any(roles.recognised(row.cells) >= least for row in rows)
            if separator == WHITESPACE and not named and len(splits) > 1:
                share = min(share, 0.49)  # spaces are common inside titles and values
            heads_table = named and (share > 0.3 or separator != WHITESPACE)
            scores[separator] = (least * heads_table, share >= 0.5, min(share, 0.8))
    best = max(scores, key=scores.__getitem__, default=",")
    if best == WHITESPACE and len(roles.required) == 1 and scores[best][2] < 0.8:
        return ","  # a single column, in which some values have spaces
    spaced = splits.get(WHITESPACE, [])
    if best == "," and len(spaced) > len(lines) / 2 and not scores[best][0]:
        with_commas = [cell for row in spaced for cell in row.cells if "," in cell]
        if with_commas and all(re.fullmatch(r"-?\d+,\d+", cell) for cell in with_commas):
            raise InputError(
                f"{file}, line {spaced[0].line + 1}: {lines[spaced[0].line][:80]!r} could be split "
                'at its commas or at its spaces. Set separator = "comma" or "whitespace".'
            )
    return best


def _find_header(
    file: str, rows: list[_Row], comments: list[_Row], options: DialectOptions, roles: Roles
) -> _Row | None:
    if options.header is False:
        return None
    width = _usual_width(rows)
    commented = [row for row in comments[-1:] if len(row.cells) == width]
    if options.header and options.skip is not None:
        return next((row for row in comments if row.line == options.skip), rows[0])
    least = min(len(roles.required) + 1, 3)

    def names_roles(row: _Row) -> bool:
        return roles.recognised(row.cells) >= least or roles.named_in(row.cells)

    def is_full(row: _Row) -> bool:
        return len(row.cells) >= width and row.filled >= min(least, width)

    for position, row in enumerate(rows):
        if names_roles(row) and (is_full(row) or row.filled >= least):
            # Many records above it: this heads a second table, pasted below the first.
            if sum(is_full(r) and r.has_values and r.filled == width for r in rows[:position]) > 2:
                break
            return row
    full = [row for row in rows if is_full(row)] or rows
    if commented and names_roles(commented[0]) and full[0].has_values:
        return commented[0]
    # A header that is one field short, above rows that start with their own names.
    short = not rows[0].has_values and _lacks_row_names(rows[0], rows[1:], width)
    if short and (roles.recognised(rows[0].cells) or options.header):
        return rows[0]
    if options.header or _differs_from_rest(file, full, roles):
        return full[0]
    return None


def _differs_from_rest(file: str, rows: list[_Row], roles: Roles) -> bool:
    """Whether a first row without telling names is a header."""
    first, rest = rows[0], rows[1:]
    if first.has_values:
        if rest and first.cells == [str(position) for position in range(len(first.cells))]:
            # Data frames name their columns 0, 1, 2, which is also a plausible record.
            same_kind = all(cell.isdecimal() for row in rest for cell in row.cells)
            return not same_kind and not all(row.cells[0].isdecimal() for row in rest)
        return False
    if not rest or sum(row.has_values for row in rest) > len(rest) / 2:
        return True
    shapes = {re.sub(r"\d+", "0", row.cells[0]) for row in rest}
    if any(a == b != "" for row in rest for a, b in zip(first.cells, row.cells, strict=False)):
        return False
    if re.sub(r"\d+", "0", first.cells[0]) in shapes:
        return False
    if roles.recognised(first.cells) or all("0" in shape for shape in shapes):
        return True
    raise InputError(
        f"{file}, line {first.line + 1}: {', '.join(first.cells)[:80]!r} could be a header or a "
        "record. Set header = true or header = false."
    )


def konect_roles(roles: Roles, declared: Preamble, file: str, width: int, notes: Notes) -> Roles:
    """The roles with KONECT's order, which is source, target, weight, time, where none is given."""
    given, konect = dict(roles.given), _KONECT.match(declared.line)
    if not konect or "source" not in given or None not in map(given.get, roles.required):
        return roles
    if width < 4 and given["time"] is None:
        raise InputError(
            f"{file} is a KONECT file without a fourth column, so its contacts have no times. "
            "If one of its columns holds them, set time to its position."
        )
    usual = {"source": 1, "target": 2, "time": 4}
    if konect[2] in _AMOUNTS and "weight" in given and width > 3:
        usual["weight"] = 3
    taken = {str(column) for column in given.values()}
    given |= {role: i for role, i in usual.items() if given[role] is None and str(i) not in taken}
    notes.add(f"{file} is a KONECT file, whose columns are source, target, weight and time.")
    if declared.line.split()[-2:-1] == ["bip"]:
        notes.doubt("two_sets", Finding("two_sets", file, comment=declared.line))
    return replace(roles, given=given)
