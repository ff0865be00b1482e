"""A file's lines, compressed. Once it is parsed, only those of rejected rows are looked at."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
import polars as pl

from epicore.ingest.formats.text import Text, line_cuts

_BLOCK = 2**19  # bytes


@dataclass(frozen=True, eq=False)
class PackedText:
    """Blocks of whole lines. A lone block is not compressed, as PyArrow is slow to import."""

    blocks: list[bytes]
    sizes: list[int]
    """The bytes of each block, unpacked."""
    counts: list[int]
    """The lines of each block."""

    @classmethod
    def of(cls, text: Text) -> "PackedText":
        cuts = line_cuts(text.data, _BLOCK)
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
