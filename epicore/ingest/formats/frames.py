"""A Polars or pandas frame as a file in memory, so that it is read by the same rules."""

import io
import sys
from typing import Any

import polars as pl

from epicore.errors import InputError
from epicore.ingest.formats.files import InMemory


def frame_as_file(frame: object, query: str | None = None) -> InMemory | None:
    """The frame as Parquet, or None if the value is not a frame."""
    pandas = sys.modules.get("pandas")
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    elif pandas and isinstance(frame, pandas.DataFrame):
        frame = _from_pandas(frame)
    if not isinstance(frame, pl.DataFrame):
        return None
    if query:
        raise InputError("query needs a database. Filter the frame, and leave the query out.")
    objects = [column for column in frame if column.dtype == pl.Object]
    out = io.BytesIO()
    frame.with_columns(_as_text(c.name, c.to_list()) for c in objects).write_parquet(out)
    return InMemory("the frame", out.getvalue())


def _from_pandas(frame: Any) -> pl.DataFrame:
    index = frame.index
    if any(name is not None for name in index.names) or index.dtype.kind == "M":
        frame = frame.rename_axis([name or "date" for name in index.names])
        frame = frame.reset_index(allow_duplicates=True)
    columns: dict[str, pl.Series] = {}
    for position, label in enumerate(frame.columns):
        column, name = frame.iloc[:, position], str(label)
        while name in columns:  # a space tells them apart for Polars, and not for a setting
            name += " "
        try:
            columns[name] = pl.Series(pl.from_pandas(column.rename(name)))
        except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):  # mixed types
            columns[name] = _as_text(name, column.astype(object).where(column.notna(), None))
    return pl.DataFrame(columns)


def _as_text(name: str, values: Any) -> pl.Series:
    return pl.Series(name, [None if value is None else str(value) for value in values], pl.String)
