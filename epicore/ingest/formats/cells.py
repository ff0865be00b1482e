"""The typed cells of workbooks and Parquet files, as the text that a clean export would hold."""

import io
from datetime import datetime

import polars as pl

from epicore.ingest.formats.text import PADDING, Text

LINE_BREAK = "\u2028"
"""Stands for a line break inside a cell, so that a row stays on one line."""
EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
"""Day 0 of the serial dates in a workbook's two date systems."""


def without_padding(cells: pl.Series) -> pl.Series:
    """Text cells as the fields of a delimited file: unpadded, with line feeds as line breaks."""
    cells = cells.str.strip_chars(PADDING + "\r" + LINE_BREAK)
    if cells.str.contains("\r", literal=True).any():
        return cells.str.replace_all(r"\r\n?", "\n")
    return cells


def numbers_as_text(numbers: pl.Series) -> pl.Series:
    """Floats with all their digits; whole ones without a decimal point or an exponent."""
    number = pl.first().fill_nan(None)
    digits = number.cast(pl.Int128, strict=False).cast(pl.String)
    text = pl.coalesce(pl.when(number == number.floor()).then(digits), number.cast(pl.String))
    return numbers.to_frame().select(text).to_series()


def as_lines(name: str, cells: pl.DataFrame) -> Text:
    """Tab-separated text with one line for each row."""

    def written(frame: pl.DataFrame) -> bytes:
        out = io.BytesIO()
        frame.write_csv(out, include_header=False, separator="\t")
        return out.getvalue()

    data = written(cells)
    if b'"' in data:  # a cell with a line break is quoted
        data = written(
            cells.select(pl.all().cast(pl.String).str.replace_all(r"\r\n?|\n", LINE_BREAK))
        )
    return Text(name, data)
