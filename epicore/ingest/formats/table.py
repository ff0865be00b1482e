"""One file as a table of text cells. Nothing after this point depends on the file's format."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.columns.names import name_key
from epicore.ingest.columns.roles import JOIN, KEEP, Roles, choose_columns
from epicore.ingest.columns.samples import Sample
from epicore.ingest.diagnostics import REASON, Notes, counted
from epicore.ingest.formats.archives import Member, unpack
from epicore.ingest.formats.cells import LINE_BREAK, as_lines, joined_text
from epicore.ingest.formats.declarations import (
    Declaration,
    comment_mark,
    konect_roles,
    read_declaration,
)
from epicore.ingest.formats.delimited import split_records
from epicore.ingest.formats.dialect import Layout, find_layout
from epicore.ingest.formats.files import FileIdentity, load_file
from epicore.ingest.formats.frames import InMemory
from epicore.ingest.formats.packed import PackedText
from epicore.ingest.formats.text import Text, decode, text_rows
from epicore.ingest.options import DialectOptions
from epicore.network.codes import rewritten

_SAMPLE, _HEADERLESS_SAMPLE, _OPENING = 300, 3000, 3000  # rows
_SHARED_ENDS = 0.2  # of the identifiers, at least, are both sources and targets


@dataclass(frozen=True, eq=False)
class Table:
    """The wanted columns of a file."""

    file: FileIdentity
    rows: pl.DataFrame
    """line, span, reason, and for each role its cell without padding, or null if it is missing.

    The cells of contacts may be held as dictionary codes.
    """
    headings: dict[str, str]
    """Each role's name in the header, if there is one."""
    text: Text
    """The file as lines. A row of a sheet or of a Parquet file is one line."""
    positions: dict[str, int] = field(default_factory=dict)
    """Each role's column, from 0."""
    typed: bool = False
    """Whether the format has cells that hold dates. They are written in ISO form."""
    stored_numbers: dict[str, pl.Series] = field(default_factory=dict)
    """A role's values that were stored as numbers, and so have a decimal point for certain."""
    declared: Declaration = field(default_factory=Declaration)
    """What the comments above the records say about them."""

    def raw_text(self, rows: pl.DataFrame) -> pl.Series:
        """Some of the rows as they stand in the file."""
        places = rows.select("line", "span").iter_rows()
        return pl.Series("text", [self.text.lines(n - 1, span) for n, span in places], pl.String)

    def outline(self) -> "Outline":
        text = PackedText.of(self.text)
        return Outline(self.file, self.rows.height, self.headings, self.declared, text)


@dataclass(frozen=True, eq=False)
class Outline:
    """What is still needed of a `Table` once its cells are parsed, in little memory."""

    file: FileIdentity
    height: int
    headings: dict[str, str]
    declared: Declaration
    text: PackedText

    def raw_text(self, rows: pl.DataFrame) -> pl.Series:
        """Some of the rows as they stand in the file."""
        places = rows.select(pl.col("line") - 1, "span").iter_rows()
        return pl.Series("text", list(self.text.records(places)), pl.String)


def read_table(
    path: Path | InMemory, base: Path, options: DialectOptions, roles: Roles, notes: Notes
) -> Table:
    """Read the columns that play the roles."""
    file, content = path.load() if isinstance(path, InMemory) else load_file(path, base)
    parts = unpack(file.name, content, notes)
    del content
    tables = []
    while parts:  # each part's bytes are let go once it is read
        tables.append(_read_part(file, parts.pop(0), options, roles, notes))
    return tables[0] if len(tables) == 1 else _joined(tables, notes)


def _read_part(
    file: FileIdentity, part: Member, options: DialectOptions, roles: Roles, notes: Notes
) -> Table:
    if part.format == "Parquet":
        table = _read_parquet(file, part, options, roles, notes)
    elif part.format == "xlsx":
        table = _read_sheet(file, part, options, roles, notes)
    else:
        text = decode(part.name, part.content, options.encoding)
        del part
        table = _read_text(file, text, options, roles, notes, coded=roles.section == "contacts")
    rows, wanted = table.rows, list(table.positions)
    if not table.text.is_ascii:
        rows = rows.with_columns(rewritten(rows[role], _composed) for role in wanted)
    if table.text.assumed_encoding:
        _show_assumed_encoding(table.text, rows, wanted, notes)
    missing = pl.col(wanted).is_in(["", *options.missing])
    gaps = rows.lazy().select(missing.any()).collect()
    rows = rows.with_columns(
        pl.when(~pl.col(role).is_in(["", *options.missing])).then(role)
        for role in wanted
        if gaps[role].item()
    )
    return _with_whole_identifiers(replace(table, rows=rows))


def _with_whole_identifiers(table: Table) -> Table:
    """The table with one column for each identifier that was given in several."""
    rows, positions = table.rows, dict(table.positions)
    for part in table.positions:
        role, joined, _ = part.partition(JOIN)
        if joined and role != "weight" and not part.startswith(KEEP):
            whole = pl.concat_str(pl.col(role, part).cast(pl.String), separator=JOIN)
            rows = rows.with_columns(whole.alias(role)).drop(part)
            del positions[part]
    return replace(table, rows=rows, positions=positions)


def _composed(cells: pl.Series) -> pl.Series:
    return cells.str.normalize("NFC").str.replace_all(r"[\p{Zs}-- ]", " ")


def _read_parquet(
    file: FileIdentity, part: Member, options: DialectOptions, roles: Roles, notes: Notes
) -> Table:
    from epicore.ingest.formats import parquet  # PyArrow is slow to import

    header = parquet.column_names(part)
    read = partial(parquet.sample_rows, part)
    sample = Sample(partial(read, _SAMPLE), options.missing, partial(read, _OPENING, False))
    columns = choose_columns(part.name, header, len(header), roles, notes, sample)
    cells, stored = parquet.read_columns(part, columns, notes)
    rows = cells.select(
        pl.int_range(1, pl.len() + 1, dtype=pl.Int64).alias("line"),
        pl.repeat(1, pl.len(), dtype=pl.UInt8).alias("span"),
        pl.repeat(None, pl.len(), dtype=REASON).alias("reason"),
        *columns,
    )
    text = as_lines(part.name, cells.select(sorted(columns, key=columns.__getitem__)))
    headings = {role: header[position] for role, position in columns.items()}
    return Table(file, rows, headings, text, columns, typed=True, stored_numbers=stored)


def _read_sheet(
    file: FileIdentity, part: Member, options: DialectOptions, roles: Roles, notes: Notes
) -> Table:
    from epicore.ingest.formats.xlsx import open_sheet

    sheet = open_sheet(part, options.sheet, notes)
    tabbed = options.model_copy(update={"separator": "\t"})
    table = _read_text(file, sheet.text, tabbed, roles, notes)
    rows, stored = sheet.restore(table.rows, table.positions, notes)
    headings = {role: name.replace(LINE_BREAK, "\n") for role, name in table.headings.items()}
    return replace(table, rows=rows, headings=headings, typed=True, stored_numbers=stored)


def _read_text(
    file: FileIdentity,
    text: Text,
    options: DialectOptions,
    roles: Roles,
    notes: Notes,
    coded: bool = False,
) -> Table:
    options = options.model_copy(update={"comment": comment_mark(text, options)})
    layout = find_layout(text, options, roles)
    declared = read_declaration(text, layout.first_line, options.comment)
    if declared.konect and layout.header is None and roles.section == "contacts":
        roles = konect_roles(roles, declared, text.name, layout.width, notes)
    most = _SAMPLE if layout.header else _HEADERLESS_SAMPLE
    read = partial(text_rows, text, layout.separator, layout.first_line, layout.width)
    sample = Sample(partial(read, most), options.missing, partial(read, _OPENING, False))
    columns = choose_columns(text.name, layout.header, layout.width, roles, notes, sample)
    if layout.unnamed_last:
        _show_unnamed_field(text.name, layout, columns, sample, notes)
    if layout.two_rows:
        notes.info(
            f"{text.name}: the header takes two lines, and ends on line {layout.first_line}."
        )
    elif layout.titles:
        notes.info(
            f"{text.name}: the header is on line {layout.first_line}; "
            f"{counted(layout.titles, 'line')} above it went unused."
        )
    elif layout.header and options.header is None and not roles.recognised(layout.header):
        notes.info(
            f"{text.name}: line {layout.first_line} was taken as the header. "
            "If it is a record, set header = false."
        )
    rows = split_records(text, layout, columns, options.comment, coded)
    headings = {role: layout.header[i] for role, i in columns.items()} if layout.header else {}
    return Table(file, rows, headings, text, columns, declared=declared)


def _show_unnamed_field(
    name: str, layout: Layout, columns: dict[str, int], sample: Sample, notes: Notes
) -> None:
    """Say that the header is one name short. It is a doubt unless the cells fit their names."""
    last, fits = layout.width - 1, True
    if {"source", "target"} <= columns.keys():
        fits = sample.overlap(columns["source"], columns["target"]) >= _SHARED_ENDS
    if "weight" in columns:
        decimals = layout.separator == "," and columns["weight"] == last - 1
        fits &= bool(sample.numbers(columns["weight"])) and not (
            decimals and any(sample.numbers(last))
        )
    if fits:
        notes.warn(Finding("unnamed_field", name, names=last, fields=layout.width))
    else:
        finding = Finding("misplaced_field", name, names=last, fields=layout.width)
        notes.doubt("column_order", finding)


def _joined(tables: list[Table], notes: Notes) -> Table:
    """The members of an archive as one table, whose lines are numbered through."""
    first, roles = tables[0], list(tables[0].positions)

    def layout(table: Table) -> dict[str, str | int]:
        return {r: name_key(table.headings.get(r, "")) or i for r, i in table.positions.items()}

    frames, places, above = [], [], 0
    for table in tables:
        if layout(table) != layout(first):
            raise InputError(
                f"{first.text.name} and {table.text.name} have different columns. Unpack the "
                "archive, and name the files to read."
            )
        cells = pl.col(roles).cast(pl.String)
        frames.append(table.rows.select(pl.col("line") + above, "span", "reason", cells))
        places.append(f"{table.text.name.removeprefix(first.file.name + '/')} at {above + 1}")
        above += table.text.data.count(b"\n")
    notes.info(
        f"{first.file.name}: its {len(tables)} files were read as one, with their lines numbered "
        f"through: {', '.join(places)}."
    )
    _show_overlap(first.file.name, frames, roles, notes)
    stored = {
        role: pl.concat(found)
        for role in roles
        if (found := [t.stored_numbers[role] for t in tables if role in t.stored_numbers])
    }
    return replace(
        first,
        rows=pl.concat(frames),
        text=joined_text(first.file.name, [table.text for table in tables]),
        typed=any(table.typed for table in tables),
        stored_numbers=stored,
    )


def _show_overlap(name: str, frames: list[pl.DataFrame], roles: list[str], notes: Notes) -> None:
    distinct = pl.concat(
        frame.drop_nulls(roles)
        .select("line", key=pl.struct(roles).hash())
        .unique("key", keep="first")
        for frame in frames
    )
    again = distinct.filter(~pl.col("key").is_first_distinct())["line"]
    if len(again) and "time" in roles:
        notes.warn(Finding("archive_overlap", name, rows=len(again), line=again.min()))


def _show_assumed_encoding(text: Text, rows: pl.DataFrame, roles: list[str], notes: Notes) -> None:
    for role in roles:
        affected = rows.filter(pl.col(role).cast(pl.String).str.contains(r"[^\x00-\x7f]"))
        if affected.height:
            facts = {"value": affected[role][0], "line": affected["line"][0]}
            notes.warn(
                Finding("assumed_encoding", text.name, encoding=text.assumed_encoding, **facts)
            )
            return


def describe_format(path: Path, base: Path, options: DialectOptions) -> str:
    """A phrase such as "delimited text (cp1252), in zip"."""
    file, content = load_file(path, base)
    parts = unpack(file.name, content, Notes())
    return "; ".join(dict.fromkeys(_describe(part, options) for part in parts))


def _describe(part: Member, options: DialectOptions) -> str:
    kind: str = part.format
    if kind == "text":
        kind = f"delimited text ({decode(part.name, part.content, options.encoding).encoding})"
    return ", in ".join([kind, *part.packing])
