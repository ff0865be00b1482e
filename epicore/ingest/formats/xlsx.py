"""One sheet of an xlsx workbook, as lines that are numbered like its rows."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import fastexcel
import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats import limits
from epicore.ingest.formats.archives import Member, opened_zip
from epicore.ingest.formats.cells import (
    EPOCH_1900,
    EPOCH_1904,
    LINE_BREAK,
    as_lines,
    numbers_as_text,
    without_padding,
)
from epicore.ingest.formats.text import Text

_FAR_CELL = re.compile(rb' r="([A-Z]{2,3})[0-9]+"[^>/]*>')
_ROW = re.compile(rb'row r="([0-9]+)"[^>/]*>')
_EXACT_DIGITS = 15
_DATE_1904 = re.compile(rb"""<(?:\w+:)?workbookPr\s[^>]*\bdate1904\s*=\s*["'](?:1|true)["']""")
_ERROR_VALUE = re.compile(  # in a cell of the type "e", after its formula if it has one
    rb"""(\st=["']e["'][^<>]*>\s*(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>\s*)?)?<(?:\w+:)?v>)[^<]+"""
)
_DAY_ZERO = {EPOCH_1900: "1899-12-3[01]", EPOCH_1904: "1904-01-01"}


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet and its text, in which numbers are rounded to nine decimals."""

    reader: fastexcel.ExcelReader
    title: str
    text: Text
    margin: int
    """The number of empty columns on the left."""
    epoch: datetime

    def restore(
        self, rows: pl.DataFrame, columns: Mapping[str, int], notes: Notes
    ) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
        """The rows with their line breaks and exact numbers, and each role's stored fractions."""
        rows = rows.with_columns(pl.col(list(columns)).str.replace_all(LINE_BREAK, "\n"))
        for role in columns.keys() - {"time"}:
            self._doubt_long_numbers(rows, role, notes)
        rounded = {role: rows[role].str.contains(r"^-?(?:[0-9]+\.[0-9]+|0)$") for role in columns}
        roles = sorted((role for role in columns if rounded[role].any()), key=columns.__getitem__)
        if not roles:
            return rows, {}
        positions = [columns[role] - self.margin for role in roles]
        # Text that looks like a number converts to a float, but only a number converts to a date.
        floats = self._load("float", positions)[rows["line"] - 1]
        dates = self._load("datetime", positions)[rows["line"] - 1]
        stored = {}
        for role, numbers, as_dates in zip(roles, floats, dates, strict=True):
            is_number = rounded[role] & as_dates.is_not_null()
            exact = numbers_as_text(numbers)
            rows = rows.with_columns(exact.zip_with(is_number, rows[role]).alias(role))
            stored[role] = exact.filter(is_number).unique()
        return rows, stored

    def _load(self, kind: Literal["float", "datetime"], positions: list[int]) -> pl.DataFrame:
        with _reading(self.text.name):
            sheet = self.reader.load_sheet(self.title, header_row=None, skip_rows=0, dtypes=kind)
            cells = sheet.to_polars()
        return cells.select(pl.nth(i).alias(str(n)) for n, i in enumerate(positions))

    def _doubt_long_numbers(self, rows: pl.DataFrame, role: str, notes: Notes) -> None:
        long = rows.filter(pl.col(role).str.contains(f"^[1-9][0-9]{{{_EXACT_DIGITS},}}$"))
        cells = long[role]
        as_float = numbers_as_text(cells.cast(pl.Float64))
        if long.height and ((as_float == cells) | cells.str.ends_with("0")).all():
            facts = {"role": role, "value": cells[0], "line": long["line"][0]}
            notes.add(Finding("long_sheet_numbers", self.text.name, digits=_EXACT_DIGITS, **facts))


def open_sheet(part: Member, wanted: str | int | None, notes: Notes) -> Sheet:
    """The sheet that is asked for, or else the only visible one that holds anything."""
    _check_extent(part)
    with _reading(part.name):
        try:
            reader, sheets = _load_sheets(part, part.content, wanted)
        except fastexcel.CalamineError:
            reader, sheets = _load_sheets(part, _with_plain_errors(part), wanted)
        filled = [sheet for sheet in sheets if sheet.width and sheet.height]
        if not filled:
            what = part.name if wanted is None else f"{part.name}: the sheet {sheets[0].name!r}"
            raise InputError(f"{what} is empty. Export it again, or check the setting sheet.")
        sheet, *others = [sheet for sheet in filled if sheet.visible == "visible"] or filled
        if others:
            raise InputError(
                f"{part.name} has several sheets with data: "
                f"{', '.join(repr(each.name) for each in (sheet, *others))}. "
                f'Name the one to read, as in sheet = "{sheet.name}".'
            )
        for hidden in (other for other in filled if other is not sheet):
            notes.add(f"{part.name}: the hidden sheet {hidden.name!r} went unused.")
        margin = sheet.selected_columns[0].absolute_index
        cells = pl.DataFrame([without_padding(column) for column in sheet.to_polars()])
    with opened_zip(part.name, part.content) as archive:
        epoch = EPOCH_1904 if _DATE_1904.search(archive.read("xl/workbook.xml")) else EPOCH_1900
    cells = cells.select(
        *(pl.lit(None, pl.String).alias(str(position)) for position in range(margin)),
        pl.when(pl.all() != "").then(
            pl.all().str.replace(f"^{_DAY_ZERO[epoch]} ([0-9:.]+)$", "$1")  # a time without a date
        ),
    )
    return Sheet(reader, sheet.name, as_lines(part.name, cells), margin, epoch)


def _load_sheets(
    part: Member, content: bytes, wanted: str | int | None
) -> tuple[fastexcel.ExcelReader, list[fastexcel.ExcelSheet]]:
    reader = fastexcel.read_excel(content)
    titles = reader.sheet_names if wanted is None else [_title(part, reader, wanted)]
    sheets = [reader.load_sheet(t, header_row=None, skip_rows=0, dtypes="string") for t in titles]
    return reader, sheets


def _with_plain_errors(part: Member) -> bytes:
    """The workbook with #N/A for every error value. The reader fails at new ones like #SPILL!."""
    out = io.BytesIO()
    with opened_zip(part.name, part.content) as archive, zipfile.ZipFile(out, "w") as copy:
        for member in archive.infolist():
            data = archive.read(member)
            if "worksheets/" in member.filename:
                data = _ERROR_VALUE.sub(rb"\1#N/A", data)
            copy.writestr(member.filename, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return out.getvalue()


def _title(part: Member, reader: fastexcel.ExcelReader, wanted: str | int) -> str:
    titles, text = reader.sheet_names, str(wanted).strip()
    named = [title for title in titles if title.strip().casefold() == text.casefold()]
    placed = [titles[int(text) - 1]] if text.isdecimal() and 0 < int(text) <= len(titles) else []
    if found := (placed or named) if isinstance(wanted, int) else (named or placed):
        return found[0]
    raise InputError(
        f"{part.name} has no sheet {wanted!r}. Its sheets are {', '.join(map(repr, titles))}. "
        "Set sheet to one of these, or to a position from 1."
    )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in Rust arrives as a class that cannot be imported.
        if isinstance(error, fastexcel.FastExcelError) or type(error).__name__ == "PanicException":
            raise InputError(
                f"{name} is a damaged workbook. Open it and save it again, as xlsx or CSV."
            ) from None
        raise


def _check_extent(part: Member) -> None:
    """Test the checksums, and refuse a sheet too large to be held as a full rectangle."""
    with opened_zip(part.name, part.content) as archive:
        for member in archive.infolist():
            width, height, tail = 26, 0, b""
            with archive.open(member) as stream:
                while block := stream.read(2**22):
                    if "worksheets/" in member.filename:
                        block, tail = tail + block, block[-200:]
                        width = max([width, *map(_column, set(_FAR_CELL.findall(block)))])
                        height = max([height, *map(int, _ROW.findall(block))])
            if width * height > limits.SHEET_CELLS:
                raise InputError(
                    f"{part.name} has a sheet of {height:,} rows and {width:,} columns; the limit "
                    f"is {limits.SHEET_CELLS:,} cells. Delete stray cells far from the table."
                )


def _column(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))
