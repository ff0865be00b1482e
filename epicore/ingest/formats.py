"""A file's format, in words."""

from pathlib import Path

from epicore.ingest.containers import Part, unpack
from epicore.ingest.files import load_file
from epicore.ingest.notes import Notes
from epicore.ingest.options import DialectOptions
from epicore.ingest.text import decode


def describe_format(path: Path, base: Path, options: DialectOptions) -> str:
    """A phrase such as "delimited text (cp1252), in zip"."""
    file, content = load_file(path, base)
    parts = unpack(file.name, content, Notes())
    return "; ".join(dict.fromkeys(_describe(part, options) for part in parts))


def _describe(part: Part, options: DialectOptions) -> str:
    kind: str = part.format
    if kind == "text":
        kind = f"delimited text ({decode(part.name, part.content, options.encoding).encoding})"
    return ", in ".join([kind, *part.packing])
