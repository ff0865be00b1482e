"""Typing under pseudonyms: whom a pseudonym stands for, and keeping real identifiers out."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import polars as pl

from epicore.explorer.investigations import Entries
from epicore.explorer.run import Run
from epicore.store.graph import Graph
from epicore.store.sharing.pseudonyms import Scrubber

MASK = "(withheld)"
_EDGES = re.compile(r"^\W+|\W+$")
_CELL = re.compile(r'[^,;|\t"]+')
_DATE = re.compile(r"\s*(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d\d(\d\d)?)([ T][\d:.]+)?\s*")
_MADE_BY_THE_PAGE = "way", "file", "file_name", "seen", "disease"
_NAMING = "name", "origins"
"""The fields in which a bare number is taken for an identifier, and not for an amount."""


@lru_cache(1)
def shown_graph(run: Run) -> Graph:
    """The graph in which the holdings without contacts too have the names that are shown."""
    if not run.key:
        return run.graph
    idle = run.real_graph.idle.with_columns(pl.lit(None, pl.Float64).alias(axis) for axis in "xy")
    scrubbed = Scrubber(run.key).scrub("idle_nodes", idle.with_row_index())
    return replace(run.graph, idle=scrubbed.sort("index").drop("index"))


@lru_cache(1)
def real_names(run: Run) -> dict[str, str]:
    """The identifiers by the names that are shown."""
    shown, real = shown_graph(run).holdings["node"], run.real_graph.holdings["node"]
    return dict(zip(shown, real, strict=True))


class Mask:
    def __init__(self, run: Run) -> None:
        self._shown = real_names(run)
        self._real = {_EDGES.sub("", node).lower() for node in self._shown.values()}
        self._longest = max(map(len, self._real))

    def entries(self, entries: Entries) -> Entries:
        masked = {
            name: text if name in _MADE_BY_THE_PAGE else self._text(text, name in _NAMING)
            for name, text in entries.items()
        }
        heading, *lines = masked.get("text", "").split("\n")
        if any(cell.strip().isdecimal() for cell in _CELL.findall(heading)):
            heading = self._result(heading)
        return masked | {"text": "\n".join([heading, *map(self._result, lines)])}

    def _result(self, line: str) -> str:
        """A line without a pseudonym has a number or a misspelt identifier in its place."""
        if any(cell.strip() in self._shown for cell in _CELL.findall(line)):
            return line
        return _CELL.sub(
            lambda cell: (
                MASK if re.search(r"\d", cell[0]) and not _DATE.fullmatch(cell[0]) else cell[0]
            ),
            line,
        )

    def _text(self, text: str, numbers: bool) -> str:
        pieces = re.split(r"(H-[0-9a-f]{16})", text)
        return "".join(
            piece if piece in self._shown else "".join(self._masked(piece, numbers))
            for piece in pieces
        )

    def _masked(self, text: str, numbers: bool) -> Iterator[str]:
        """The text in pieces, without each run of whole words that is an identifier."""
        words, done = [word.span() for word in re.finditer(r"[^\W_]+", text)], 0
        for place, (start, _) in enumerate(words):
            for _, end in reversed(words[place : place + self._longest] if start >= done else []):
                found = text[start:end].lower()
                if found in self._real and (numbers or not found.isdecimal()):
                    yield text[done:start] + MASK
                    done = end
                    break
        yield text[done:]
