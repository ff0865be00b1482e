"""The rows of a query as a Parquet file of text, written one batch at a time.

A database may give a column's type for each cell, as SQLite does, so no schema is asked for.
"""

import hashlib
import io
import json
from collections.abc import Sequence
from decimal import Decimal
from operator import itemgetter
from types import NoneType
from typing import Any

import polars as pl
import pyarrow
import pyarrow.parquet

from epicore.errors import RegisterError
from epicore.ingest.databases.connections import Answer
from epicore.ingest.formats.files import InMemory
from epicore.ingest.formats.parquet import NUMBER_COLUMNS

BATCH = 20_000  # rows
_EXACT = 2**53


def as_file(name: str, answer: Answer, in_order: bool) -> InMemory:
    """Fetch all rows, of which there must be some. Their hash covers the order if `in_order`."""
    header, fetch = answer
    schema = pyarrow.schema([(heading, pyarrow.large_string()) for heading in header])
    kinds: list[set[type]] = [set() for _ in header]
    sink, count, checksum = io.BytesIO(), 0, 0
    with pyarrow.parquet.ParquetWriter(
        sink, schema, compression="zstd", use_dictionary=False
    ) as writer:
        while rows := fetch(BATCH):
            cells = [_column(list(map(itemgetter(n), rows)), seen) for n, seen in enumerate(kinds)]
            arrays = [each.to_arrow() for each in cells]
            writer.write_batch(pyarrow.RecordBatch.from_arrays(arrays, schema=schema))
            # Hashed twice, so that two rows that exchange a cell cannot leave the sum the same.
            hashes = pl.DataFrame({str(n): each for n, each in enumerate(cells)}).hash_rows()
            checksum += int(hashes.hash(1).cast(pl.Int128).sum())
            count += len(rows)
        numbers = [n for n, seen in enumerate(kinds) if str not in seen]
        writer.add_key_value_metadata({NUMBER_COLUMNS: json.dumps(numbers)})
    pyarrow.default_memory_pool().release_unused()
    if not count:
        raise RegisterError(
            f"{name.capitalize()} returns no rows. Check its conditions, and whether the table is "
            "being loaded."
        )
    rows_hash = hashlib.sha256(repr([header, numbers, count, checksum]).encode()).hexdigest()
    return InMemory(name, sink.getvalue(), None if in_order else rows_hash)


def _column(values: Sequence[Any], seen: set[type]) -> pl.Series:
    """The values as text. Their types are added to `seen`."""
    kinds = set(map(type, values)) - {NoneType}
    seen |= kinds
    return pl.Series(values if kinds <= {str} else list(map(_text, values)), dtype=pl.String)


def _text(value: object) -> str | None:
    """A value as an export would have it. A float too large to be exact keeps its exponent.

    >>> [_text(value) for value in (7.0, 2.5, 2.0**60, Decimal("1200.50"), 2**70, True, b"007")]
    ['7', '2.5', '1.152921504606847e+18', '1200.5', '1180591620717411303424', 'true', '007']
    """
    match value:
        case None:
            return None
        case bool():
            return str(value).lower()
        case float() if value.is_integer() and abs(value) <= _EXACT:
            return str(int(value))
        case Decimal():
            digits = format(value, "f")
            return digits.rstrip("0").rstrip(".") if "." in digits else digits
        case bytes() | bytearray() | memoryview():
            text = bytes(value).decode(errors="replace")
            return text if text.isprintable() and "\ufffd" not in text else value.hex()
    return str(value)
