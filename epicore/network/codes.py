"""Columns of text held as dictionary codes, at four bytes a row in place of about thirty.

Codes depend on the order in which threads meet the values, so no result may depend on them.
Comparing and sorting such a column goes by its text.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from epicore.network.arrays import Ints

IDENTIFIER = pl.Categorical(pl.Categories("identifier", "epicore"))
"""The type of holdings' identifiers. All files share the dictionary, so their codes compare."""


def distinct_text(*columns: pl.Series) -> pl.Series:
    """The values of some coded columns as text, each once, without null and in no fixed order."""
    return distinct_codes(*columns).cast(pl.String)


def distinct_codes(*columns: pl.Series) -> pl.Series:
    """As `distinct_text`, but still coded. The columns must have one type."""
    codes = [column.drop_nulls().to_physical() for column in columns]
    chunks = [chunk.to_numpy() for each in codes for chunk in each.get_chunks() if len(chunk)]
    present = np.zeros(max((int(chunk.max()) + 1 for chunk in chunks), default=0), dtype=bool)
    for chunk in chunks:
        present[chunk] = True
    found = pl.Series(columns[0].name, np.flatnonzero(present), pl.UInt32)
    return found.cat.to(columns[0].dtype)


def positions_by_code(values: pl.Series) -> Ints:
    """A table that gives, at the code of each of some distinct values, its position among them."""
    codes = values.to_physical().to_numpy()
    positions = np.zeros(int(codes.max(initial=0)) + 1, dtype=np.int32)
    positions[codes] = np.arange(len(codes))
    return positions


def rewritten(cells: pl.Series, change: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """The cells after a change of their text. If they are coded, each value is changed once."""
    if cells.dtype == pl.String:
        return change(cells)
    old = distinct_text(cells)
    new = change(old)
    differs = old != new
    return cells.replace(old.filter(differs), new.filter(differs)) if differs.any() else cells
