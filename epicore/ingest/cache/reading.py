"""Reading a file from the cache if its content, its name, the settings and the code are the same.

An entry is never changed, and has a random name. The index names the entries, and holds the
vocabulary that their identifiers are numbered by. It is replaced last and whole, so an entry is
never read with another vocabulary than its own, wherever a run was cut short.
"""

import hashlib
import json
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import astuple
from fractions import Fraction
from importlib.metadata import version
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import polars as pl

from epicore.findings import Finding
from epicore.ingest.cache.entries import Entry, Members, read_entry, write_entry
from epicore.ingest.cache.identifier_numbers import Vocabulary
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats.dialect import Preamble
from epicore.ingest.formats.files import FileIdentity, find_files, shown_name
from epicore.ingest.formats.text import PackedText
from epicore.ingest.nodes import read_nodes
from epicore.ingest.options import ContactOptions, NodeOptions
from epicore.ingest.records.contact_file import ContactFile, read_part
from epicore.ingest.results import NodeTable
from epicore.ingest.values.times import Scale, TimeKind
from epicore.network.codes import IDENTIFIER
from epicore.network.reading import Doubt

_INDEX = "index.zip"
_PARSERS = ("fastexcel", "pyarrow")
_NODE_FRAMES = ("nodes", "rejected", "files", "infectious")
_WHICH_FILES = {"files", "departure_files", "arrival_files"}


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

    def read_part(
        self, path: Path, base: Path, options: ContactOptions, side: str | None
    ) -> ContactFile:
        """What `read_part` gives."""
        subject = shown_name(path, base), options.model_dump_json(exclude=_WHICH_FILES), side
        if entry := self._get(path, subject):
            return self._as_part(*entry)
        part = read_part(path, base, options, side)
        # The hash of the bytes that were parsed, as the file may have changed meanwhile.
        self._put(part.file.sha256, subject, self._of_part(part))
        return part

    def read_nodes(self, options: NodeOptions, base: Path) -> NodeTable:
        """What `read_nodes` gives."""
        paths = find_files([options.file], base)
        subject = [shown_name(path, base) for path in paths], options.model_dump_json()
        if entry := self._get(paths[0], subject):
            notes = _restored(entry[0]["notes"])
            return NodeTable(notes=tuple(notes.told), cautions=notes.cautions, **entry[1])
        table = read_nodes(options, base)
        members = {name: getattr(table, name) for name in _NODE_FRAMES}
        members["notes"] = _stored(Notes(list(table.notes)))
        self._put(table.files["sha256"][0], subject, members)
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

    def _get(self, path: Path, subject: object) -> Entry | None:
        key = self._key(self._digests.get(path.resolve()), subject)
        if key in self._earlier and (entry := read_entry(self.folder / self._earlier[key])):
            self._kept[key] = self._earlier[key]
            return entry
        return None

    def _put(self, digest: str, subject: object, members: Members) -> None:
        name = f"{uuid.uuid4().hex}.zip"
        if write_entry(self.folder / name, members):
            self._kept[self._key(digest, subject)] = name

    def _of_part(self, part: ContactFile) -> Members:
        coded = [column for column in part.rows if column.dtype == IDENTIFIER]
        facts = {
            "file": (part.name, part.file.size, part.file.sha256),
            "headings": part.headings,
            "preamble": astuple(part.preamble),
            "text": (list(map(len, part.text.blocks)), part.text.sizes, part.text.counts),
            "coded": [column.name for column in coded],
            "scales": list(map(astuple, part.scales)),
            "times": part.times,
            "values": part.values,
        }
        rows = part.rows.with_columns(map(self._vocabulary.numbers, coded))
        members = {"facts": json.dumps(facts, default=str).encode(), "notes": _stored(part.notes)}
        return {**members, "text": part.text.blocks, "rows": rows}

    def _as_part(self, members: dict[str, bytes], frames: dict[str, pl.DataFrame]) -> ContactFile:
        facts, rows = json.loads(members["facts"]), frames["rows"]
        packed, sizes, counts = facts["text"]
        blocks = [members["text"][start:stop] for start, stop in pairwise([0, *accumulate(packed)])]
        return ContactFile(
            FileIdentity(*facts["file"]),
            facts["headings"],
            Preamble(*facts["preamble"]),
            PackedText(blocks, sizes, counts),
            rows.with_columns(self._vocabulary.identifiers(rows[name]) for name in facts["coded"]),
            {Scale(TimeKind(kind), u and Fraction(u), step) for kind, u, step in facts["scales"]},
            facts["times"] and tuple(facts["times"]),
            facts["values"],
            _restored(members["notes"]),
        )


def _stored(notes: Notes) -> bytes:
    """The notes on one file as JSON, which by itself would turn a finding into its sentence."""
    told = [note.row() if isinstance(note, Finding) else note for note in notes.told]
    doubts = [(each.kind, notes.told.index(each.message), each.settings) for each in notes.doubts]
    return json.dumps([told, doubts, notes.columns]).encode()


def _restored(stored: bytes) -> Notes:
    rows, doubts, columns = json.loads(stored)
    told: list[Any] = [row if isinstance(row, str) else Finding.from_row(row) for row in rows]
    return Notes(told, [Doubt(kind, told[at], settings) for kind, at, settings in doubts], columns)
