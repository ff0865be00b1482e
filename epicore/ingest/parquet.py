"""The columns of a Parquet file, as text cells."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import polars as pl
import pyarrow
import pyarrow.parquet

from epicore.errors import InputError
from epicore.ingest import limits
from epicore.ingest.cells import numbers_as_text
from epicore.ingest.containers import Part
from epicore.ingest.fields import PADDING
from epicore.ingest.notes import Notes


def column_names(part: Part) -> tuple[str, ...]:
    """The header of a file that is within the limits."""
    with _reading(part.name):
        about = pyarrow.parquet.read_metadata(pyarrow.BufferReader(part.content))
        groups = map(about.row_group, range(about.num_row_groups))
        limits.check_size(part.name, sum(group.total_byte_size for group in groups))
        if about.num_rows > limits.PARQUET_ROWS:
            raise InputError(
                f"{part.name} has {about.num_rows:,} rows; the limit is "
                f"{limits.PARQUET_ROWS:,}. Export fewer rows."
            )
        return tuple(pl.read_parquet_schema(io.BytesIO(part.content)))


def read_columns(
    part: Part, columns: Mapping[str, int], notes: Notes
) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
    """Each role's cells, and the distinct values of those roles that are stored as fractions."""
    with _reading(part.name):
        wanted = (pl.nth(position).alias(role) for role, position in columns.items())
        typed = pl.scan_parquet(io.BytesIO(part.content)).select(wanted).collect()
    cells = pl.DataFrame([_as_text(part.name, column, notes) for column in typed])
    fractions = (c.name for c in typed if c.dtype.is_float() or c.dtype.is_decimal())
    return cells, {role: cells[role].unique() for role in fractions}


def _as_text(name: str, column: pl.Series, notes: Notes) -> pl.Series:
    kind = column.dtype
    if kind.is_float():
        exact = 2**53 if kind == pl.Float64 else 2**24
        if column.name != "time" and (column.is_finite() & (column.abs() > exact)).any():
            notes.caution(
                f"{name}: the {column.name} is stored as floating-point numbers too large to keep "
                "every digit. That can merge identifiers. Export the column again as text."
            )
        return numbers_as_text(column)
    if kind.is_decimal():
        return column.cast(pl.String).str.replace(r"\.0*$|(\.[0-9]*[1-9])0+$", "$1")
    if kind == pl.Date:
        days = column.unique().drop_nulls().sort()
        places = pl.select(pl.when(column.is_not_null()).then(days.search_sorted(column)))
        return days.cast(pl.String).gather(places.to_series())
    if isinstance(kind, pl.Datetime):
        distinct = column.unique().drop_nulls()
        written = distinct.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + "%:z" * bool(kind.time_zone))
        return column.replace_strict(distinct, written, default=None, return_dtype=pl.String)
    try:
        if not (kind.is_nested() or kind == pl.Duration):
            text = column.cast(pl.String)
            return text if kind.is_integer() else text.str.strip_chars(PADDING)
    except pl.exceptions.PolarsError:
        pass
    raise InputError(
        f"{name}: the column of the {column.name} has the type {kind}, which cannot be used. "
        "Choose another column, or export it as text, numbers or dates."
    )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
        pyarrow.ArrowException,
        OSError,
        UnicodeError,
    ):
        raise InputError(
            f"{name} is a damaged or incomplete Parquet file. Copy or export it again."
        ) from None
