"""Reading a file from the cache if its content, its name, the settings and the code are the same.

An entry is never changed, and has a random name. The index names the entries, and holds the
vocabulary that their identifiers are numbered by. It is replaced last and whole, so an entry is
never read with another vocabulary than its own, wherever a run was cut short.
"""

import hashlib
import json
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
from pydantic import TypeAdapter

from epicore.ingest.cache.entries import Members, read_entry, write_entry
from epicore.ingest.cache.vocabulary import Vocabulary
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats.declarations import Declaration
from epicore.ingest.formats.files import FileIdentity, find_files, shown_name
from epicore.ingest.formats.packed import PackedText
from epicore.ingest.formats.table import Outline
from epicore.ingest.nodes import read_nodes
from epicore.ingest.options import ContactOptions, NodeOptions
from epicore.ingest.records.rows import Part, read_part
from epicore.ingest.results import NodeTable
from epicore.ingest.values.times import Scale
from epicore.network.codes import IDENTIFIER

Parsed = TypeVar("Parsed")

_INDEX = "index.zip"
_PARSERS = ("fastexcel", "pyarrow")
_NODE_FRAMES = ("nodes", "rejected", "files", "infectious")
_WHICH_FILES = {"files", "departure_files", "arrival_files"}


@dataclass(frozen=True)
class _Facts:
    """All of a `Part` that is neither a frame nor its text."""

    file: tuple[str, int, str]
    height: int
    headings: dict[str, str]
    declared: Declaration
    packed_sizes: list[int]
    sizes: list[int]
    counts: list[int]
    scales: frozenset[Scale]
    times: tuple[int, int] | None
    notes: dict[str, Any]
    coded: list[str]
    values: dict[str, list[str]]


_FACTS = TypeAdapter(_Facts)


class ReadingCache:
    """A folder of parsed files, for one reading. Losing or damaging it only costs time.

    `digests` has the SHA-256 hash of each file, by its resolved path. `code` identifies epicore's
    source. Without `reuse`, every file is parsed, and the cache is made anew.
    """

    def __init__(self, folder: Path, code: str, digests: Mapping[Path, str], reuse: bool) -> None:
        self.folder, self._digests = folder, digests
        self._code = [code, *map(version, _PARSERS)]
        self._earlier: dict[str, str] = {}
        self._kept: dict[str, str] = {}
        self._vocabulary = Vocabulary(pl.Series([], dtype=pl.String))
        if reuse and (index := read_entry(folder / _INDEX)):
            self._earlier = json.loads(index[0]["entries"])
            self._vocabulary = Vocabulary(index[1]["vocabulary"].to_series())
        self._keep_only(self._earlier)  # a reading that failed has left entries without an index

    def read_part(self, path: Path, base: Path, options: ContactOptions, side: str | None) -> Part:
        """What `read_part` gives."""
        subject = shown_name(path, base), options.model_dump_json(exclude=_WHICH_FILES), side
        if part := self._get(self._key(self._digests.get(path.resolve()), subject), self._as_part):
            return part
        part = read_part(path, base, options, side)
        # The hash of the bytes that were parsed, as the file may have changed meanwhile.
        self._put(self._key(part.table.file.sha256, subject), self._of_part(part))
        return part

    def read_nodes(self, options: NodeOptions, base: Path) -> NodeTable:
        """What `read_nodes` gives."""
        paths = find_files([options.file], base)
        subject = [shown_name(path, base) for path in paths], options.model_dump_json()
        if table := self._get(self._key(self._digests.get(paths[0].resolve()), subject), _as_nodes):
            return table
        table = read_nodes(options, base)
        self._put(self._key(table.files["sha256"][0], subject), _of_nodes(table))
        return table

    def finish(self) -> None:
        """Keep the entries of this reading for the next one, and remove all others."""
        if self._kept != self._earlier:
            index: Members = {
                "entries": json.dumps(self._kept).encode(),
                "vocabulary": self._vocabulary.in_use().to_frame(),
            }
            with suppress(OSError):
                (self.folder / _INDEX).unlink(missing_ok=True)
            write_entry(self.folder / _INDEX, index)
        self._keep_only(self._kept)

    def _keep_only(self, entries: dict[str, str]) -> None:
        for path in self.folder.glob("*"):
            if path.name not in (_INDEX, *entries.values()):
                with suppress(OSError):
                    path.unlink()

    def _key(self, digest: str | None, subject: object) -> str:
        return hashlib.sha256(json.dumps([self._code, digest, subject]).encode()).hexdigest()

    def _get(
        self, key: str, build: Callable[[dict[str, bytes], dict[str, pl.DataFrame]], Parsed]
    ) -> Parsed | None:
        if key in self._earlier and (entry := read_entry(self.folder / self._earlier[key])):
            self._kept[key] = self._earlier[key]
            return build(*entry)
        return None

    def _put(self, key: str, members: Members) -> None:
        name = f"{uuid.uuid4().hex}.zip"
        if write_entry(self.folder / name, members):
            self._kept[key] = name

    def _of_part(self, part: Part) -> Members:
        table, text = part.table, part.table.text
        coded = [column for column in part.rows if column.dtype == IDENTIFIER]
        facts = _Facts(
            (table.file.name, table.file.size, table.file.sha256),
            table.height,
            table.headings,
            table.declared,
            list(map(len, text.blocks)),
            text.sizes,
            text.counts,
            part.scales,
            part.times,
            part.notes.stored(),
            [column.name for column in coded],
            {name: values.to_list() for name, values in part.values.items()},
        )
        rows = part.rows.with_columns(map(self._vocabulary.numbers, coded))
        return {"facts": _FACTS.dump_json(facts), "text": text.blocks, "rows": rows}

    def _as_part(self, members: dict[str, bytes], frames: dict[str, pl.DataFrame]) -> Part:
        facts, rows = _FACTS.validate_json(members["facts"]), frames["rows"]
        cuts = pairwise([0, *accumulate(facts.packed_sizes)])
        blocks = [members["text"][start:stop] for start, stop in cuts]
        text = PackedText(blocks, facts.sizes, facts.counts)
        file = FileIdentity.hashed(*facts.file)
        return Part(
            Outline(file, facts.height, facts.headings, facts.declared, text),
            rows.with_columns(self._vocabulary.identifiers(rows[name]) for name in facts.coded),
            facts.scales,
            facts.times,
            {name: pl.Series(values, dtype=pl.String) for name, values in facts.values.items()},
            Notes.restored(facts.notes),
        )


def _of_nodes(table: NodeTable) -> Members:
    frames = {name: getattr(table, name) for name in _NODE_FRAMES}
    notes = Notes(list(table.notes), list(table.cautions))
    return {**frames, "notes": json.dumps(notes.stored()).encode()}


def _as_nodes(members: dict[str, bytes], frames: dict[str, pl.DataFrame]) -> NodeTable:
    notes = Notes.restored(json.loads(members["notes"]))
    nodes, rejected, files, infectious = (frames[name] for name in _NODE_FRAMES)
    return NodeTable(nodes, rejected, files, tuple(notes.told), tuple(notes.cautions), infectious)
