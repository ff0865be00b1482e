"""The columns of a Parquet file, as text cells.

PyArrow reads the file, since Polars panics at a schema with a type or a zone that it lacks, even
in a column that is not asked for. Only columns of plain types are handed to Polars.
"""

import io
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import timedelta
from uuid import UUID

import numpy as np
import polars as pl
import pyarrow
import pyarrow.parquet
from polars.exceptions import PanicException, PolarsError

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats import limits
from epicore.ingest.formats.archives import Member, damaged
from epicore.ingest.formats.cells import numbers_as_text, without_padding
from epicore.ingest.formats.delimited import coded_types
from epicore.ingest.formats.partitions import partition_of
from epicore.network.arrays import Ints

NUMBER_COLUMNS = b"epicore.numbers"
"""The key under which a query's result lists the columns that the database did not hold as text."""
_BATCH = 2**16  # rows
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([0-9]{2}):?([0-9]{2})")
_DAYS = (-719_162, 2_932_896)  # the years 1 to 9999, in days since 1970
_OUT_OF_RANGE = "out of range"
_STAMP = "%Y-%m-%d %H:%M:%S%.f"
_DAMAGE = (PolarsError, PanicException, pyarrow.ArrowException, OSError, UnicodeError)


class ParquetColumns:
    """An open Parquet file, whose columns are read singly."""

    def __init__(self, part: Member) -> None:
        self.name = part.name
        self._own: pl.LazyFrame | None = None
        with _reading(self.name):
            try:
                self._file = _open(part.content)
            except pyarrow.ArrowNotImplementedError:
                # Polars notes its 128-bit integers in a way that only it can read. With that note
                # renamed, PyArrow still gives the names and sizes.
                self._file = _open(b"ARROW:unused".join(part.content.rsplit(b"ARROW:schema", 1)))
                self._own = pl.scan_parquet(io.BytesIO(part.content))
            about = self._file.metadata
            self._groups = list(map(about.row_group, range(about.num_row_groups)))
            stored = self._file.schema_arrow.names
        self._partition = {k: v for k, v in partition_of(self.name).items() if k not in stored}
        self.header: tuple[str, ...] = (*stored, *self._partition)
        limits.check_size(self.name, sum(group.total_byte_size for group in self._groups))
        if about.num_rows > limits.PARQUET_ROWS:
            raise InputError(
                f"{self.name} has {about.num_rows:,} rows; the limit is "
                f"{limits.PARQUET_ROWS:,}. Export fewer rows."
            )

    def read(
        self, columns: Mapping[str, int], notes: Notes, coded: bool = False
    ) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
        """Each role's cells, and the distinct values of those that are stored as fractions.

        With `coded`, identifiers and other cells that repeat may come as dictionary codes.
        """
        numbers = json.loads((self._file.metadata.metadata or {}).get(NUMBER_COLUMNS, "[]"))
        cells, stored = [], {}
        for role, position in columns.items():
            parts: list[pl.Series] = []
            kind: pl.DataType = pl.String()
            for typed in self._column(position, role, notes):
                text = _as_text(self.name, typed, notes)
                if coded and not parts:
                    kind = coded_types(text.to_frame()).get(role, kind)
                parts.append(text.cast(kind))
            cells.append(pl.concat(parts, rechunk=True))
            if typed.dtype.is_float() or typed.dtype.is_decimal() or position in numbers:
                stored[role] = cells[-1].unique().cast(pl.String)
        pyarrow.default_memory_pool().release_unused()
        return pl.DataFrame(cells), stored

    def sample(self, most: int, spaced: bool = True) -> list[list[str]]:
        """Up to `most` rows, evenly spaced or else the first ones, with every column as text.

        A cell is "" if it is null, or if its column cannot be read as text.
        """
        height = self._file.metadata.num_rows if spaced else min(most, self._file.metadata.num_rows)
        rows = np.linspace(0, height - 1, min(most, height)).round().astype(np.int64)
        columns = [[""] * len(rows)] * len(self.header)
        for position in range(len(columns)):
            with suppress(InputError), _reading(self.name):
                [typed] = self._column(position, "sample", Notes(), rows)
                columns[position] = _as_text(self.name, typed, Notes()).fill_null("").to_list()
        return [list(row) for row in zip(*columns, strict=True)]

    def _column(
        self, place: int, role: str, notes: Notes, rows: Ints | None = None
    ) -> Iterator[pl.Series]:
        """One column in parts, or in one part the given rows of it, under the name of its role."""
        heading = self.header[place]
        with _reading(self.name):
            if heading in self._partition:
                height = self._file.metadata.num_rows if rows is None else len(rows)
                value = pl.repeat(self._partition[heading], height, dtype=pl.String, eager=True)
                yield value.alias(role)
            elif self._own is not None:
                scan = self._own.select(pl.nth(place).alias(role))
                if rows is not None:
                    scan = scan.with_row_index("").filter(pl.first().is_in(rows.tolist())).drop("")
                yield scan.collect(engine="streaming").to_series()
            else:
                for values in self._stored(place, role, rows):
                    yield _to_polars(self.name, role, values, notes).alias(role)

    def _stored(self, place: int, role: str, rows: Ints | None) -> Iterator[pyarrow.ChunkedArray]:
        kind, heading = self._file.schema_arrow.types[place], self.header[place]
        if pyarrow.types.is_nested(getattr(kind, "storage_type", kind)):
            raise _unusable(self.name, role, kind)
        namesakes = self.header[:place].count(heading)
        if rows is not None:
            yield pyarrow.chunked_array(list(self._pick(heading, namesakes, rows)), kind)
            return
        for groups in [[group] for group in range(len(self._groups))] or [[]]:
            yield self._file.read_row_groups(groups, [heading], use_threads=False).column(namesakes)

    def _pick(self, heading: str, namesakes: int, rows: Ints) -> Iterator[pyarrow.Array]:
        """The rows of a column, of which one batch at a time is held."""
        end = 0
        for group, about in enumerate(self._groups):
            start, end = end, end + about.num_rows
            if not ((start <= rows) & (rows < end)).any():
                continue
            for batch in self._file.iter_batches(_BATCH, [group], [heading]):
                places = rows[(start <= rows) & (rows < start + len(batch))] - start
                yield batch.column(namesakes).take(pl.Series(places).to_arrow())
                start += len(batch)


def _open(content: bytes) -> pyarrow.parquet.ParquetFile:
    # In nanoseconds, the old 96-bit time stamps would wrap around after the year 2262.
    source = pyarrow.BufferReader(content)
    return pyarrow.parquet.ParquetFile(source, coerce_int96_timestamp_unit="us")


def _to_polars(name: str, role: str, values: pyarrow.ChunkedArray, notes: Notes) -> pl.Series:
    """A flat column in a type that Polars has. What it has no type for becomes text."""
    kind = values.type
    if pyarrow.types.is_dictionary(kind):
        return _to_polars(name, role, values.cast(kind.value_type), notes)
    if isinstance(kind, pyarrow.BaseExtensionType):
        stored = pyarrow.chunked_array([c.storage for c in values.chunks], kind.storage_type)
        column = _to_polars(name, role, stored, notes)
        return _uuids_as_text(column) if kind.extension_name == "arrow.uuid" else column
    if pyarrow.types.is_timestamp(kind) and kind.tz:
        instants = pl.Series(values.cast(pyarrow.timestamp(kind.unit, "UTC")))
        return _in_zone(name, instants, kind.tz, notes)
    if pyarrow.types.is_decimal(kind):
        try:
            values = values.cast(pyarrow.decimal128(38, min(kind.scale, 38)))
        except pyarrow.ArrowInvalid:
            raise _unusable(name, role, kind) from None
    values.validate(full=True)  # Polars trusts that text is UTF-8
    return pl.Series(values)


def _uuids_as_text(column: pl.Series) -> pl.Series:
    distinct = column.unique().drop_nulls()
    written = pl.Series([str(UUID(bytes=value)) for value in distinct], dtype=pl.String)
    return column.replace_strict(distinct, written, default=None, return_dtype=pl.String)


def _in_zone(name: str, instants: pl.Series, zone: str, notes: Notes) -> pl.Series:
    if offset := _OFFSET.fullmatch(zone):
        sign, hours, minutes = offset.groups()
        shift = timedelta(hours=int(sign + hours), minutes=int(sign + minutes))
        return _times_as_text(instants, f"{_STAMP}{sign}{hours}:{minutes}", shift)
    try:
        return instants.dt.convert_time_zone(zone)
    except PolarsError:
        notes.add(Finding("unknown_stored_zone", name, zone=zone))
        return instants


def _times_as_text(column: pl.Series, pattern: str, shift: timedelta | None = None) -> pl.Series:
    """Dates or time stamps. Some databases store an open end as a time that no calendar has."""
    distinct = column.unique().drop_nulls()
    per_day = {"ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}
    unit = per_day[column.dtype.time_unit] if isinstance(column.dtype, pl.Datetime) else 1
    distinct = distinct.filter((distinct.to_physical() // unit).is_between(*_DAYS))
    written = (distinct + shift if shift else distinct).dt.to_string(pattern)
    text = column.to_physical().replace_strict(
        distinct.to_physical(), written, default=_OUT_OF_RANGE, return_dtype=pl.String
    )
    return pl.select(pl.when(column.is_not_null()).then(text)).to_series().alias(column.name)


def _as_text(name: str, column: pl.Series, notes: Notes) -> pl.Series:
    kind = column.dtype
    if kind.is_float():
        exact = 2**53 if kind == pl.Float64 else 2**24
        if column.name != "time" and (column.is_finite() & (column.abs() > exact)).any():
            notes.add(Finding("large_floats", name, role=column.name))
        return numbers_as_text(column)
    if kind.is_decimal():
        return column.cast(pl.String).str.replace(r"\.0*$|(\.[0-9]*[1-9])0+$", "$1")
    if kind == pl.Date:
        return _times_as_text(column, "%Y-%m-%d")
    if isinstance(kind, pl.Datetime):
        return _times_as_text(column, _STAMP + "%:z" * bool(kind.time_zone))
    if not (kind.is_nested() or kind == pl.Duration):
        with suppress(PolarsError):
            text = column.cast(pl.String)
            # Bytes with zeros among them, as in an interval, are no text even if they decode.
            if kind != pl.Binary or not text.str.contains("\0", literal=True).any():
                return text if kind.is_integer() else without_padding(text)
    raise _unusable(name, column.name, kind)


def _unusable(name: str, role: str, kind: object) -> InputError:
    written = str(kind).removeprefix("large_").capitalize()
    return InputError(
        f"{name}: the column of the {role} has the type {written}, which cannot be used. "
        "Choose another column, or export it as text, numbers or dates."
    )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise damaged(name, "Parquet") from None
