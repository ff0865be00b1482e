"""One file as a table of text cells. Nothing after this point depends on the file's format."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.columns.names import name_key
from epicore.ingest.columns.roles import JOIN, KEEP, Choice, Roles, choose_columns
from epicore.ingest.columns.samples import Sample
from epicore.ingest.diagnostics import REASON, Notes, counted
from epicore.ingest.formats.archives import Member, unpack
from epicore.ingest.formats.cells import EPOCH_1900, LINE_BREAK, as_lines
from epicore.ingest.formats.delimited import split_records
from epicore.ingest.formats.dialect import Dialect, Preamble, find_dialect, konect_roles
from epicore.ingest.formats.files import FileIdentity, InMemory, find_files, load_file, shown_name
from epicore.ingest.formats.text import Text, decode, text_rows
from epicore.ingest.options import DialectOptions
from epicore.network.codes import rewritten

_SAMPLE, _HEADERLESS_SAMPLE = 300, 3000  # rows
_SHARED_ENDS = 0.2  # of the identifiers, at least, are both sources and targets


@dataclass(frozen=True, eq=False)
class RawTable:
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
    positions: dict[str, int]
    """Each role's column, from 0."""
    notes: Notes
    """What the user is to be told about this file."""
    typed: bool = False
    """Whether the format has cells that hold dates. They are written in ISO form."""
    stored_numbers: dict[str, pl.Series] = field(default_factory=dict)
    """A role's values that were stored as numbers, and so have a decimal point for certain."""
    epochs: frozenset[datetime] = frozenset([EPOCH_1900])
    """The days from which serial dates count. Only an archive of workbooks can have several."""
    preamble: Preamble = field(default_factory=Preamble)

    @property
    def name(self) -> str:
        return self.file.name


def read_table(
    path: Path | InMemory, base: Path, options: DialectOptions, roles: Roles
) -> RawTable:
    """Read the columns that play the roles."""
    file, members = _members(path, base, notes := Notes())
    reader, tables = _Reader(file, options, roles, notes), []
    while members:  # each one's bytes are let go once it is read
        tables.append(_cleaned(reader.read(members.pop(0)), options.missing))
    return tables[0] if len(tables) == 1 else _joined(tables)


def _members(path: Path | InMemory, base: Path, notes: Notes) -> tuple[FileIdentity, list[Member]]:
    """The tables in a file, or in a folder of Parquet files, which is read as an archive is."""
    if isinstance(path, InMemory) or not path.is_dir():
        file, content = load_file(path, base)
        return file, unpack(file.name, content, notes)
    parts = [_members(part, base, notes) for part in find_files([str(path.absolute())], base)]
    digest = hashlib.sha256("".join(file.content for file, _ in parts).encode()).hexdigest()
    folder = FileIdentity(shown_name(path, base), sum(file.size for file, _ in parts), digest)
    return folder, [member for _, members in parts for member in members]


@dataclass(frozen=True)
class _Reader:
    """Reads each member of one file, by its format."""

    file: FileIdentity
    options: DialectOptions
    roles: Roles
    notes: Notes

    def read(self, member: Member) -> RawTable:
        if member.format != "text":
            return self._parquet(member) if member.format == "Parquet" else self._sheet(member)
        text = decode(member.name, member.content, self.options.encoding)
        del member
        return self._text(text, self.options, coded=self.roles.section == "contacts")

    def _parquet(self, member: Member) -> RawTable:
        from epicore.ingest.formats.parquet import ParquetColumns  # PyArrow is slow to import

        name, file, notes = member.name, ParquetColumns(member), self.notes
        header, sample = file.header, Sample(file.sample, _SAMPLE, self.options.missing)
        columns = choose_columns(Choice(name, header, len(header), sample, notes), self.roles)
        cells, stored = file.read(columns, notes, coded=self.roles.section == "contacts")
        rows = cells.select(
            pl.int_range(1, pl.len() + 1, dtype=pl.Int64).alias("line"),
            pl.repeat(1, pl.len(), dtype=pl.UInt8).alias("span"),
            pl.repeat(None, pl.len(), dtype=REASON).alias("reason"),
            *columns,
        )
        text = as_lines(name, cells.select(sorted(columns, key=columns.__getitem__)))
        headings = {role: header[position] for role, position in columns.items()}
        return RawTable(self.file, rows, headings, text, columns, notes, True, stored)

    def _sheet(self, member: Member) -> RawTable:
        from epicore.ingest.formats.xlsx import open_sheet

        sheet = open_sheet(member, self.options.sheet, self.notes)
        table = self._text(sheet.text, self.options.model_copy(update={"separator": "\t"}))
        rows, stored = sheet.restore(table.rows, table.positions, self.notes)
        headings = {role: name.replace(LINE_BREAK, "\n") for role, name in table.headings.items()}
        table = replace(table, rows=rows, headings=headings, epochs=frozenset([sheet.epoch]))
        return replace(table, typed=True, stored_numbers=stored)

    def _text(self, text: Text, options: DialectOptions, coded: bool = False) -> RawTable:
        name, roles, notes = text.name, self.roles, self.notes
        if options.comment == "#" and text.data.startswith(b"%"):
            options = options.model_copy(update={"comment": "%"})
        dialect = find_dialect(text, options, roles)
        header, width, line = dialect.header, dialect.width, dialect.first_line
        preamble = Preamble.of(text, line, options.comment)
        if header is None:
            roles = konect_roles(roles, preamble, name, width, notes)
        read = partial(text_rows, text, dialect.separator, line, width)
        sample = Sample(read, _SAMPLE if header else _HEADERLESS_SAMPLE, options.missing)
        columns = choose_columns(Choice(name, header, width, sample, notes), roles)
        if dialect.unnamed_last:
            _show_unnamed_field(name, dialect, columns, sample, notes)
        if dialect.two_rows:
            notes.add(f"{name}: the header takes two lines, and ends on line {line}.")
        elif dialect.titles:
            titles = counted(dialect.titles, "line")
            notes.add(f"{name}: the header is on line {line}; {titles} above it went unused.")
        elif header and options.header is None and not roles.recognised(header):
            notes.add(
                f"{name}: line {line} was taken as the header. "
                "If it is a record, set header = false."
            )
        rows = split_records(text, dialect, columns, options.comment, coded)
        headings = {role: header[i] for role, i in columns.items()} if header else {}
        return RawTable(self.file, rows, headings, text, columns, notes, preamble=preamble)


def _cleaned(table: RawTable, missing: tuple[str, ...]) -> RawTable:
    """The table with composed accents, null for missing cells, and identifiers in one column."""
    rows, positions, empty = table.rows, dict(table.positions), ["", *missing]
    if not table.text.is_ascii:
        rows = rows.with_columns(rewritten(rows[role], _composed) for role in positions)
    if table.text.assumed_encoding:
        table.notes.add(_assumed_encoding(table.text, rows, positions))
    rows = rows.with_columns(pl.when(~pl.col(role).is_in(empty)).then(role) for role in positions)
    for part in table.positions:
        role, joined, _ = part.partition(JOIN)
        if joined and role != "weight" and not part.startswith(KEEP):
            whole = pl.concat_str(pl.col(role, part).cast(pl.String), separator=JOIN)
            rows = rows.with_columns(whole.alias(role)).drop(part)
            del positions[part]
    return replace(table, rows=rows, positions=positions)


def _composed(cells: pl.Series) -> pl.Series:
    return cells.str.normalize("NFC").str.replace_all(r"[\p{Zs}-- ]", " ")


def _assumed_encoding(text: Text, rows: pl.DataFrame, roles: Iterable[str]) -> Finding | None:
    for role in roles:
        affected = rows.filter(pl.col(role).cast(pl.String).str.contains(r"[^\x00-\x7f]"))
        if affected.height:
            facts = {"value": affected[role][0], "line": affected["line"][0]}
            return Finding("assumed_encoding", text.name, encoding=text.assumed_encoding, **facts)
    return None


def _show_unnamed_field(
    name: str, dialect: Dialect, columns: dict[str, int], sample: Sample, notes: Notes
) -> None:
    """Say that the header is one name short. It is a doubt unless the cells fit their names."""
    last, fits = dialect.width - 1, True
    if {"source", "target"} <= columns.keys():
        fits = sample.overlap(columns["source"], columns["target"]) >= _SHARED_ENDS
    if "weight" in columns:
        beside = dialect.separator == "," and columns["weight"] == last - 1
        decimals = beside and any(sample.numbers(last))
        fits &= bool(sample.numbers(columns["weight"])) and not decimals
    if fits:
        notes.add(Finding("unnamed_field", name, names=last, fields=dialect.width))
    else:
        finding = Finding("misplaced_field", name, names=last, fields=dialect.width)
        notes.doubt("column_order", finding)


def _joined(tables: list[RawTable]) -> RawTable:
    """The members of an archive as one table, whose lines are numbered through."""
    first, roles, notes = tables[0], list(tables[0].positions), tables[0].notes

    def layout(table: RawTable) -> dict[str, str | int]:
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
        places.append(f"{table.text.name.removeprefix(first.name + '/')} at {above + 1}")
        above += table.text.data.count(b"\n")
    notes.add(
        f"{first.name}: its {len(tables)} files were read as one, with their lines numbered "
        f"through: {', '.join(places)}."
    )
    _show_overlap(first.name, frames, roles, notes)
    stored = {
        role: pl.concat(found)
        for role in roles
        if (found := [t.stored_numbers[role] for t in tables if role in t.stored_numbers])
    }
    return replace(
        first,
        rows=pl.concat(frames),
        text=Text(first.name, b"".join(table.text.data for table in tables)),
        epochs=frozenset(epoch for table in tables for epoch in table.epochs),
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
        notes.add(Finding("archive_overlap", name, rows=len(again), line=again.min()))


def describe_format(path: Path | InMemory, base: Path, options: DialectOptions) -> str:
    """A phrase such as "delimited text (cp1252), in zip"."""
    if isinstance(path, InMemory):
        return "rows of a database"
    phrases = []
    for member in _members(path, base, Notes())[1]:
        kind: str = member.format
        if kind == "text":
            text = decode(member.name, member.content, options.encoding)
            kind = f"delimited text ({text.encoding})"
        phrases.append(", in ".join([kind, *member.packing]))
    return "; ".join(dict.fromkeys(phrases))
