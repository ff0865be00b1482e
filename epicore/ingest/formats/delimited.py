"""Splitting the records of a delimited file into columns.

Polars reads the *regular* lines, which have the usual number of fields and tidy quotes, and so
give exactly one row each. The others are split literally, one at a time. Treating every line
that way, with `split_literally`, is what `split_records` is tested against.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import polars as pl

from epicore.ingest.diagnostics import REASON, Reason
from epicore.ingest.formats.dialect import Dialect
from epicore.ingest.formats.text import PADDING, WHITESPACE, Text, line_cuts, split_fields
from epicore.network.arrays import Bools, Ints
from epicore.network.codes import IDENTIFIER

_LONGEST_RECORD = 100  # lines
_BATCH = 2**23  # bytes whose cells are held as text at one time
_SAMPLE = 20_000  # rows
_REGULAR = pl.lit(1, pl.UInt8).alias("span"), pl.lit(None, REASON).alias("reason")
_REPEATED = pl.Categorical(pl.Categories("repeated", "epicore"))


def split_records(
    text: Text, dialect: Dialect, columns: Mapping[str, int], comment: str, coded: bool = False
) -> pl.DataFrame:
    """One row a record: `line` (from 1), `span` in lines, `reason` if unusable, and the columns.

    With `coded`, identifiers and other cells that repeat may come as dictionary codes, and
    `line` in 32 bits.
    """
    data = _single_spaced(text.data) if dialect.separator == WHITESPACE else text.data
    regular = _regular_lines(data, dialect)
    regular[: dialect.first_line] = False
    if comment and comment.encode() in text.data:
        first_bytes = np.frombuffer(text.data, np.uint8)[text.starts[:-1]]
        regular &= first_bytes != comment.encode()[0]
    odd_lines = np.flatnonzero(~regular[dialect.first_line :]) + dialect.first_line
    odd = split_literally(text, dialect, columns, comment, odd_lines)
    for line, span in odd.filter(pl.col("span") > 1).select("line", "span").iter_rows():
        regular[line - 1 : line - 1 + span] = False
    if not regular.any():
        return odd
    batches: list[pl.DataFrame] = []
    types: dict[str, pl.DataType] = {}
    for batch in _regular_batches(data, text.is_ascii, dialect, columns, regular):
        if coded and not batches:
            types = coded_types(batch)
        if above := odd["line"].search_sorted(batch["line"][-1]):
            batch, odd = batch.merge_sorted(odd[:above].cast(batch.schema), "line"), odd[above:]
        batches.append(batch.lazy().cast(types).collect().rechunk())  # type: ignore[arg-type]
    rows = pl.concat([*batches, odd.cast(batches[0].schema)], rechunk=False)
    return rows if coded else rows.cast({"line": pl.Int64})


def coded_types(cells: pl.DataFrame) -> dict[str, pl.DataType]:
    """The type for each column that is worth coding, judged by the first rows of a file."""
    types: dict[str, pl.DataType] = {}
    for column in cells.head(_SAMPLE):
        if column.name in ("source", "target", "holding"):
            types[column.name] = IDENTIFIER
        elif column.name in ("time", "weight") and column.n_unique() <= len(column) / 4:
            types[column.name] = _REPEATED
    return types


def _single_spaced(data: bytes) -> bytes:
    if b'"' in data:
        return data
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b"\n ", b"\n").replace(b" \n", b"\n").removeprefix(b" ")


def _regular_lines(data: bytes, dialect: Dialect) -> Bools:
    spare = dialect.padded_width - dialect.width
    if dialect.width == 1 or (dialect.separator == WHITESPACE and spare):
        return np.zeros(data.count(b"\n"), dtype=bool)
    separator = rf"\x{ord(dialect.separator):02x}"
    bare = r'[^" \t]+' if dialect.separator == WHITESPACE else f'[^"{separator}]*'
    field = f'(?:"(?:[^"]|"")*"|{bare})'
    pattern = f"^{field}(?:{separator}{field}){{{dialect.width - 1}}}{separator}{{0,{spare}}}$"
    data, added = _unlike_zlib(data)
    matches = pl.scan_lines(data).select(pl.first().str.contains(pattern)).collect()
    return matches.to_series()[added:].to_numpy(writable=True)


def _unlike_zlib(data: bytes) -> tuple[bytes, int]:
    """Text that Polars would try to unpack gets a line in front. Also the number of lines added."""
    return (b"\n" + data, 1) if data.startswith((b"x^", b"x\x01", b"x\xda")) else (data, 0)


def _regular_batches(
    data: bytes, is_ascii: bool, dialect: Dialect, columns: Mapping[str, int], regular: Bools
) -> Iterator[pl.DataFrame]:
    first = 0
    for start, stop in pairwise(line_cuts(data, _BATCH)):
        batch = data[start:stop]
        count = np.count_nonzero(np.frombuffer(batch, np.uint8) == ord("\n"))
        own = regular[first : first + count]
        if own.any():
            numbers = pl.Series("line", np.flatnonzero(own) + (first + 1), pl.UInt32)
            cells = _read_regular(batch, is_ascii, dialect, columns, own)
            yield cells.select(numbers, *_REGULAR, *columns)
        first += int(count)


def _read_regular(
    data: bytes, is_ascii: bool, dialect: Dialect, columns: Mapping[str, int], regular: Bools
) -> pl.DataFrame:
    skip = int(regular.argmax())
    if not regular[skip:].all():
        cuts = Text("", data).starts[np.flatnonzero(np.diff(regular, prepend=False, append=False))]
        view = memoryview(data)
        data, skip = b"".join(view[a:b] for a, b in cuts.reshape(-1, 2).tolist()), 0
    wanted = [pl.nth(position).fill_null("").alias(role) for role, position in columns.items()]
    if not is_ascii or any(c.encode() in data for c in " \t" if c != dialect.separator):
        wanted = [cell.str.strip_chars(PADDING) for cell in wanted]
    data, added = _unlike_zlib(data)
    cells = pl.scan_csv(
        data,
        has_header=False,
        separator=dialect.separator,
        skip_lines=skip + added,
        infer_schema=False,
        truncate_ragged_lines=True,
    )
    return cells.select(wanted).collect()


def split_literally(
    text: Text, dialect: Dialect, columns: Mapping[str, int], comment: str, lines: Ints
) -> pl.DataFrame:
    """What `split_records` gives for these lines, in a slow and plain way."""
    rows = []
    following = 0
    for index in lines.tolist():
        if index < following:
            continue
        line = text.lines(index)
        if not line.strip(PADDING) and line.count(dialect.separator) != dialect.width - 1:
            continue
        cells, span, reason = split_fields(line, dialect.separator), 1, None
        if comment and line.startswith(comment):
            cells, reason = None, Reason.COMMENT
        elif cells is None:
            cells, span = _continue_record(text, dialect, index)
            reason = Reason.OPEN_QUOTE if cells is None else None
        elif not _fits(cells, dialect):
            cells, reason = None, Reason.RAGGED
        following = index + span
        values = (cells[position] if cells else "" for position in columns.values())
        rows.append((index + 1, span, reason and reason.value, *values))
    schema = pl.Schema({"line": pl.Int64(), "span": pl.UInt8(), "reason": REASON})
    schema.update(dict.fromkeys(columns, pl.String()))
    return pl.DataFrame(rows, schema, orient="row")


def _fits(cells: list[str], dialect: Dialect) -> bool:
    return dialect.width <= len(cells) <= dialect.padded_width and not any(cells[dialect.width :])


def _continue_record(text: Text, dialect: Dialect, index: int) -> tuple[list[str] | None, int]:
    """The cells and length of a record with line breaks inside quotes, if that is what it is."""
    for span in range(2, min(_LONGEST_RECORD, len(text.starts) - 1 - index) + 1):
        line = text.lines(index + span - 1)
        if '"' in line and (cells := split_fields(text.lines(index, span), dialect.separator)):
            return (cells, span) if _fits(cells, dialect) else (None, 1)
        alone = split_fields(line, dialect.separator)
        if alone and _fits(alone, dialect):  # a stray quote must not swallow whole records
            break
    return None, 1
