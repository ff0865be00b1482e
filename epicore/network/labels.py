"""Node labels of any type, and their positions in the arrays."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from epicore.errors import InputError
from epicore.network.arrays import Ints, Labels

if TYPE_CHECKING:
    import polars as pl


def as_labels(values: Iterable[Any]) -> Labels:
    """A flat array that keeps each label's type: NumPy alone would turn [1, "a"] into text."""
    if not isinstance(values, Iterable):
        raise InputError(f"Labels must form a sequence, not {values!r}.")
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        if array.ndim != 1:
            raise InputError(f"Labels must form a flat sequence, not one of shape {array.shape}.")
        return array.astype(np.int64) if array.dtype.kind == "i" else array.astype(object)
    items = [value.item() if isinstance(value, np.generic) else value for value in values]
    if all(type(item) is int and abs(item) < 2**63 for item in items):
        return np.array(items, dtype=np.int64)
    return np.fromiter(items, dtype=object, count=len(items))


def number_labels(*columns: Labels) -> tuple[Labels, list[Ints]]:
    """The distinct labels, ascending where they can be compared, and each column as positions."""
    if all(column.dtype == np.int64 for column in columns):
        labels, positions = np.unique(np.concatenate(columns), return_inverse=True)
        cuts = np.cumsum([len(column) for column in columns[:-1]])
        return labels, np.split(positions.astype(np.int32), cuts)
    lists = [column.tolist() for column in columns]
    try:
        distinct = list(dict.fromkeys(label for column in lists for label in column))
    except TypeError as error:
        raise InputError(f"Node labels must be hashable ({error}).") from None
    if any(is_missing(label) for label in distinct):
        raise InputError("A node label is missing (None or NaN). Drop or fill those contacts.")
    with suppress(TypeError):
        distinct = sorted(distinct)
    position = {label: index for index, label in enumerate(distinct)}
    return as_labels(distinct), [
        np.fromiter(map(position.__getitem__, column), dtype=np.int32, count=len(column))
        for column in lists
    ]


def label_series(labels: Labels) -> "pl.Series":
    """The labels as a column named `node`: integers, text, or else Python objects."""
    import polars as pl

    if labels.dtype != object:
        return pl.Series("node", labels)
    items = labels.tolist()
    text = all(isinstance(item, str) for item in items)
    return pl.Series("node", items, dtype=pl.String if text else pl.Object)


def name_some(labels: Sequence[Any], most: int = 5) -> str:
    """The first few labels, for a message."""
    named = ", ".join(repr(label) for label in labels[:most])
    return named if len(labels) <= most else f"{named} and {len(labels) - most:,} more"


def is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA refuses to be a truth value
        return True
