"""Telling a file's format from its content, and unpacking gzip and zip."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from epicore.errors import InputError
from epicore.ingest import limits
from epicore.ingest.notes import Notes

_BLOCK = 2**22
_KEPT_UNCHECKED = 2**29  # bytes of a gzip file that are held before its size is known
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or an Office file with a password",
    b"%PDF-": "a PDF document",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"BZh91AY": "a bzip2 archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"SQLite format 3\0": "an SQLite database",
    b"ARROW1\0": "an Arrow or Feather file",
    b"\0\1\0\0Standard ": "an Access database",
    b"<stata_dta>": "a Stata file",
    b"$FL2@": "an SPSS file",
    b"X\n\0\0\0": "an R data file",
    b"RDX3\n": "an R data file",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}
_OTHER_ZIPS = {
    "META-INF/manifest.xml": "an OpenDocument file (.ods)",
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers document",
}
_MARKUP = re.compile(rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table[ >])")
_SYSTEM_FILE = re.compile(r"(?i)(?:^|/)(?:__MACOSX/|\.[^./]|~\$|thumbs\.db$|desktop\.ini$)")
_DOCUMENT = re.compile(
    r"(?i)(?:^|/)(?:read_?me|licen[cs]e|liesmich|leia-?me)[^/]*$|\.(?:pdf|md|docx?|rtf|html?)$"
)


@dataclass(frozen=True, eq=False)
class Part:
    """One table's worth of unpacked bytes."""

    name: str
    format: Literal["text", "xlsx", "Parquet"]
    content: bytes
    packing: tuple[str, ...] = ()
    """The archives around it, from the inside out."""


def unpack(name: str, content: bytes, notes: Notes, packing: tuple[str, ...] = ()) -> list[Part]:
    """The file itself, or the data files in it."""
    if content.startswith(_GZIP) and packing.count("gzip") < 2:
        return unpack(name, _gunzip(name, content), notes, ("gzip", *packing))
    if content.startswith(_ZIP):
        with opened_zip(name, content) as archive:
            names = archive.namelist()
            if "xl/workbook.xml" in names:
                return [Part(name, "xlsx", content, packing)]
            for member in _OTHER_ZIPS.keys() & names:
                raise _unsupported(name, _OTHER_ZIPS[member])
            if "zip" not in packing:
                return _members(name, archive, notes, ("zip", *packing))
    if content.startswith((_GZIP, *_ZIP)):
        raise InputError(f"{name} is an archive inside an archive. Unpack it.")
    if content.startswith(b"PAR1") and (content[4:5] == b"\x15" or content.endswith(b"PAR1")):
        return [Part(name, "Parquet", content, packing)]
    for magic, kind in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise _unsupported(name, kind)
    if content[257:263] in (b"ustar\0", b"ustar "):
        raise _unsupported(name, "a tar archive")
    if _MARKUP.match(content[:1000]):
        raise _unsupported(name, "a web page or XML document")
    return [Part(name, "text", content, packing)]


@contextmanager
def opened_zip(name: str, content: bytes) -> Iterator[zipfile.ZipFile]:
    """A zip archive within the limits. Damage met while it is open becomes an `InputError`."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            limits.check_size(name, sum(member.file_size for member in members), len(content))
            if any(member.flag_bits & 1 for member in members):
                raise InputError(f"{name} is protected by a password. Unpack it first.")
            yield archive
    except InputError:
        raise
    except NotImplementedError:
        raise InputError(
            f"{name} is damaged, or is packed by an unusual method such as Deflate64. Unpack it."
        ) from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError):
        raise InputError(
            f"{name} is a damaged or incomplete workbook or zip archive. Copy or export it again."
        ) from None


def _unsupported(name: str, kind: str) -> InputError:
    return InputError(
        f"{name} is {kind}, which epicore does not read. Save or unpack it as CSV, xlsx or Parquet."
    )


def _members(
    name: str, archive: zipfile.ZipFile, notes: Notes, packing: tuple[str, ...]
) -> list[Part]:
    parts: list[Part] = []
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        path = member.filename.replace("\\", "/")
        if path.endswith("/") or _SYSTEM_FILE.search(path):
            continue
        if _DOCUMENT.search(path):
            notes.tell(f"{name}: {path} was taken for documentation, and went unused.")
            continue
        with archive.open(member) as stream:
            content = stream.read(member.file_size + 1)  # to the end, where the checksum is tested
        (part,) = unpack(f"{name}/{path}", content, notes, packing)
        if twin := next((other for other in parts if other.content == part.content), None):
            notes.tell(f"{part.name} is a copy of {twin.name}, and counts once.")
            continue
        parts.append(part)
        limits.check_size(name, sum(len(part.content) for part in parts))
    if not parts:
        raise InputError(f"{name} is a zip archive without a data file. Export it again.")
    return parts


def _gunzip(name: str, content: bytes) -> bytes:
    """A gzip file does not state its size, so a large one is measured first and unpacked after."""
    packed, kept, size = io.BytesIO(content), io.BytesIO(), 0
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            while block := stream.read(_BLOCK):
                size += len(block)
                limits.check_size(name, size, packed.tell())
                if size <= _KEPT_UNCHECKED:
                    kept.write(block)
            if size > _KEPT_UNCHECKED:
                stream.seek(kept.tell())
                while block := stream.read(_BLOCK):
                    kept.write(block)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{name} is a damaged or incomplete gzip file. Copy or export it again."
        ) from None
    return kept.getvalue()
