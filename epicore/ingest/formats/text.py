"""Decoding a file's bytes into numbered lines of UTF-8, and splitting a line into its fields."""

import codecs
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import accumulate, pairwise, starmap

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.ingest.formats.limits import check_lines
from epicore.network.arrays import Ints

_BLOCK = 2**18  # bytes searched at a time, so that no mask is as large as the file
_PACKED_BLOCK = 2**19  # bytes
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

WHITESPACE = " "
"""The separator that stands for any run of spaces and tabs."""

PADDING = " \t\n\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000"


@dataclass(frozen=True, eq=False)
class Text:
    """UTF-8 in which every line ends with a line feed. Lines are indexed from 0."""

    name: str
    data: bytes
    assumed_encoding: str | None = None
    """The code page, if neither the file nor the settings state it."""
    encoding: str = "utf-8"
    """The encoding in which the file was written."""

    @cached_property
    def starts(self) -> Ints:
        """Line i is `data[starts[i]:starts[i + 1]]`."""
        data = np.frombuffer(self.data, np.uint8)
        kind = "int32" if len(data) < 2**31 else "int64"
        starts: Ints = np.zeros(self.data.count(b"\n") + 1, kind)
        found = 1
        for start in range(0, len(data), _BLOCK):
            ends = np.flatnonzero(data[start : start + _BLOCK] == ord("\n"))
            starts[found : found + len(ends)] = ends + (start + 1)
            found += len(ends)
        return starts

    @cached_property
    def is_ascii(self) -> bool:
        return self.data.isascii()

    def lines(self, first: int, count: int = 1) -> str:
        """Consecutive lines, without the last line feed."""
        stop = min(first + count, len(self.starts) - 1)
        return self.data[self.starts[first] : self.starts[stop] - 1].decode()

    def records(self, places: Iterable[tuple[int, int]]) -> Iterator[str]:
        """`lines` for each first line and count."""
        return starmap(self.lines, places)


@dataclass(frozen=True, eq=False)
class PackedText:
    """A parsed file's lines in compressed blocks, as only those of rejected rows are looked at.

    A lone block is not compressed, as PyArrow is slow to import.
    """

    blocks: list[bytes]
    sizes: list[int]
    """The bytes of each block, unpacked."""
    counts: list[int]
    """The lines of each block."""

    @classmethod
    def of(cls, text: Text) -> "PackedText":
        cuts = line_cuts(text.data, _PACKED_BLOCK)
        if len(cuts) <= 2:
            return cls([text.data], [len(text.data)], [text.data.count(b"\n")])
        import pyarrow as pa

        def pack(start: int, stop: int) -> tuple[bytes, int]:
            block = memoryview(text.data)[start:stop]
            count = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
            return pa.compress(block, "zstd", asbytes=True), int(count)

        with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
            blocks, counts = zip(*pool.map(pack, cuts, cuts[1:]), strict=True)
        return cls(list(blocks), [stop - start for start, stop in pairwise(cuts)], list(counts))

    def records(self, places: Iterable[tuple[int, int]]) -> Iterator[str]:
        """As `Text.records`. Places in order are the quickest."""
        firsts, unpacked = [0, *accumulate(self.counts)], lru_cache(2)(self._unpacked)

        def line(index: int) -> str:
            block = bisect_right(firsts, index) - 1
            return unpacked(block).lines(index - firsts[block])

        for first, count in places:
            yield "\n".join(map(line, range(first, min(first + count, firsts[-1]))))

    def _unpacked(self, block: int) -> Text:
        if len(self.blocks) == 1:
            return Text("", self.blocks[0])
        import pyarrow as pa

        return Text("", pa.decompress(self.blocks[block], self.sizes[block], "zstd", asbytes=True))


def decode(name: str, content: bytes, encoding: str | None) -> Text:
    """Decode a file, and unify its line ends."""
    marked = next((e for mark, e in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    data, assumed = _as_utf8(name, content, encoding)
    if b"\0" in data:
        data = data.rstrip(b"\0")
        if b"\0" in data:
            raise _not_text(name)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if not data or data.isspace():
        raise InputError(f"{name} is empty. Export it again, or leave it out.")
    check_lines(name, data)
    data = data if data.endswith(b"\n") else data + b"\n"
    return Text(name, data, assumed, assumed or encoding or "utf-8")


def line_cuts(data: bytes, size: int) -> list[int]:
    """Where to cut the data into blocks of whole lines that have about `size` bytes."""
    cuts = [0]
    while cuts[-1] < len(data):
        cuts.append(data.find(b"\n", cuts[-1] + size) + 1 or len(data))
    return cuts


def split_fields(record: str, separator: str) -> list[str] | None:
    """The fields without their quotes and padding, or None if a quote is left open.

    >>> split_fields('a, "b, ""c"" d",', ",")
    ['a', 'b, "c" d', '']
    """
    if separator == WHITESPACE:
        record = record.strip(" \t")
    pattern = _field_pattern(separator)
    fields: list[str] = []
    position = 0
    while match := pattern.match(record, position):
        quoted, bare, end = match.groups()
        field = (bare if quoted is None else quoted.replace('""', '"')).strip(PADDING)
        if quoted is None and ("\n" in bare or (field.startswith('"') and field.count('"') % 2)):
            break
        fields.append(field)
        if not end:
            return fields
        position = match.end()
    return None


def text_rows(
    text: Text, separator: str, first_line: int, width: int, most: int, spaced: bool = True
) -> list[list[str]]:
    """Up to `most` evenly spaced or first lines that have `width` fields or more, as fields."""
    data, start = text.data, 0
    for _ in range(first_line):
        start = data.index(b"\n", start) + 1
    stride = (len(data) - start) // most if spaced else 0
    rows: list[list[str]] = []
    while start < len(data) and (spaced or len(rows) < most):
        end = data.index(b"\n", start)
        cells = split_fields(data[start:end].decode(), separator)
        if cells and len(cells) >= width:
            rows.append(cells)
        start = data.find(b"\n", max(end, start + stride)) + 1 or len(data)
    return rows


def _as_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    if encoding in (None, "utf-8") and content.isascii():
        return content, None
    if encoding in (None, "utf-8") and _is_utf8(content):
        return content.replace(codecs.BOM_UTF8, b""), None
    try:
        return content.decode(encoding or "utf-8").replace("\ufeff", "").encode(), None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if encoding is None and b"\0" in content.rstrip(b"\0"):
        raise _not_text(name)
    # A file that mixes UTF-8 with other bytes is refused, as a name could get two spellings.
    mixed = re.search(rb"[\xc2-\xc5][\x80-\xbf]", content)
    if encoding is None and not mixed:
        try:
            return content.decode("cp1252").encode(), "cp1252"
        except UnicodeError:
            pass
    raise InputError(
        f"{name}, line {line}: the text is not valid {encoding or 'UTF-8'}. Save the file as "
        'UTF-8, or give its encoding, such as encoding = "cp1252" or "cp1250".'
    )


def _not_text(name: str) -> InputError:
    return InputError(
        f"{name} holds zero bytes, so it is damaged or is not text. Export it again as "
        'CSV, or give its encoding, such as encoding = "utf-16-le".'
    )


def _is_utf8(content: bytes) -> bool:
    """Checked in blocks, as the decoded text of a whole file would triple its memory."""
    blocks = (content[start : start + _BLOCK] for start in range(0, len(content), _BLOCK))
    try:
        for _ in codecs.iterdecode(blocks, "utf-8"):
            pass
    except UnicodeError:
        return False
    return True


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


@cache
def _field_pattern(separator: str) -> re.Pattern[str]:
    if separator == WHITESPACE:
        return re.compile(r'(?:"((?:[^"]|"")*+)"|([^ \t]*+))([ \t]+|\Z)')
    mark = re.escape(separator)
    pad = " *" if separator == "\t" else "[ \t]*"
    return re.compile(rf'(?:{pad}"((?:[^"]|"")*+)"{pad}|([^{mark}]*+))({mark}|\Z)')
