"""Telling a file's format from its content, and unpacking archives."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats import limits
from epicore.ingest.formats.partitions import partition_of
from epicore.ingest.formats.unsupported import refuse_foreign, refuse_foreign_zip

_BLOCK = 2**22
_PACKED_BLOCK = 2**16
_KEPT_UNCHECKED = 2**29  # bytes of a compressed file that are held before its size is known
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ"),
}
_ZIP, _TAR = (b"PK\x03\x04", b"PK\x05\x06"), (b"ustar\0", b"ustar  \0")
_NOT_ZERO = re.compile(rb"[^\0]")
_SYSTEM_FILE = re.compile(r"(?i)(?:^|/)(?:__MACOSX/|\.[^./]|~\$|thumbs\.db$|desktop\.ini$)")
_DOCUMENT = re.compile(
    r"(?i)(?:^|/)(?:read_?me|licen[cs]e|liesmich|leia-?me)[^/]*$|\.(?:pdf|md|docx?|rtf|html?)$"
)


@dataclass(frozen=True, eq=False)
class Member:
    """One table's worth of unpacked bytes."""

    name: str
    format: Literal["text", "xlsx", "Parquet"]
    content: bytes
    packing: tuple[str, ...] = ()
    """The archives around it, from the inside out."""


def unpack(name: str, content: bytes, notes: Notes, packing: tuple[str, ...] = ()) -> list[Member]:
    """The file itself, or the data files in it."""
    method = next((m for m, magic in _COMPRESSIONS.items() if magic.match(content)), None)
    if method and sum(layer in _COMPRESSIONS for layer in packing) < 2:
        return unpack(name, _decompress(name, content, method), notes, (method, *packing))
    is_zip, is_tar = content.startswith(_ZIP), content.startswith(_TAR, 257)
    is_member = "zip" in packing or "tar" in packing
    if is_zip:
        with opened_zip(name, content) as archive:
            names = archive.namelist()
            if "xl/workbook.xml" in names:
                return [Member(name, "xlsx", content, packing)]
            refuse_foreign_zip(name, names)
            if not is_member:
                return _members(name, _zip_files(name, archive, notes), notes, ("zip", *packing))
    if is_tar and not is_member:
        return _members(name, _tar_files(name, content, notes), notes, ("tar", *packing))
    if method or is_zip or is_tar:
        raise InputError(f"{name} is an archive inside an archive. Unpack it.")
    if content.startswith(b"PAR1") and (content[4:5] == b"\x15" or content.endswith(b"PAR1")):
        return [Member(name, "Parquet", content, packing)]
    refuse_foreign(name, content)
    return [Member(name, "text", content, packing)]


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


def _members(
    name: str, files: Iterable[tuple[str, bytes]], notes: Notes, packing: tuple[str, ...]
) -> list[Member]:
    parts: list[Member] = []
    for path, content in files:
        (part,) = unpack(f"{name}/{path}", content, notes, packing)
        alike = (other for other in parts if other.content == part.content)
        if twin := next(
            (o for o in alike if partition_of(o.name) == partition_of(part.name)), None
        ):
            notes.add(f"{part.name} is a copy of {twin.name}, and counts once.")
            continue
        parts.append(part)
        limits.check_size(name, sum(len(part.content) for part in parts))
    if not parts:
        raise InputError(f"{name} is a {packing[0]} archive without a data file. Export it again.")
    return parts


def _is_data(name: str, path: str, notes: Notes) -> bool:
    if path.endswith("/") or _SYSTEM_FILE.search(path):
        return False
    if _DOCUMENT.search(path):
        notes.add(f"{name}: {path} was taken for documentation, and went unused.")
        return False
    return True


def _zip_files(name: str, archive: zipfile.ZipFile, notes: Notes) -> Iterator[tuple[str, bytes]]:
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        path = member.filename.replace("\\", "/")
        if _is_data(name, path, notes):
            with archive.open(member) as stream:
                yield path, stream.read(member.file_size + 1)  # to the end, to test the checksum


def _tar_files(name: str, content: bytes, notes: Notes) -> Iterator[tuple[str, bytes]]:
    try:
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:", errors="replace") as archive:
            members = archive.getmembers()
            # tarfile takes a missing or damaged header for the end, which is really all zeros.
            end = archive.offset
            if len(content) < end + tarfile.BLOCKSIZE or _NOT_ZERO.search(content, end):
                raise damaged(name, "tar")
            limits.check_size(name, sum(member.size for member in members), len(content))
            # A file that was added again replaces its earlier version, as it does on unpacking.
            latest = {m.name.removeprefix("./"): m for m in members if not m.isdir()}
            if len(latest) < sum(not member.isdir() for member in members):
                notes.add(f"{name} holds a file in several versions; the last one was read.")
            for path, member in sorted(latest.items()):
                if not _is_data(name, path, notes):
                    continue
                if member.isfile() and (stream := archive.extractfile(member)):
                    yield path, stream.read()
                elif member.islnk():  # a hard link is a copy
                    notes.add(Finding("archive_hard_link", name, member=path))
                else:
                    notes.add(Finding("archive_link", name, member=path))
    except tarfile.TarError:
        raise damaged(name, "tar") from None


def _decompress(name: str, content: bytes, method: str) -> bytes:
    """Unpack a compressed file. It does not state its size, so a large one is measured first."""
    kept, size = io.BytesIO(), 0
    try:
        for block, packed in _blocks(content, method):
            size += len(block)
            limits.check_size(name, size, packed)
            if size <= _KEPT_UNCHECKED:
                kept.write(block)
        if size > _KEPT_UNCHECKED:
            kept.seek(0)
            kept.writelines(block for block, _ in _blocks(content, method))
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise damaged(name, method) from None
    return kept.getvalue()


def _blocks(content: bytes, method: str) -> Iterator[tuple[bytes, int]]:
    """The unpacked bytes, each block with the number of packed bytes that were read so far."""
    packed = io.BytesIO(content)
    if method == "gzip":
        with gzip.GzipFile(fileobj=packed) as stream:
            while block := stream.read(_BLOCK):
                yield block, packed.tell()
        return
    # A file can hold several streams. BZ2File and LZMAFile would end silently at a damaged one.
    while start := _NOT_ZERO.search(content, packed.tell()):
        packed.seek(start.start())
        decoder = bz2.BZ2Decompressor() if method == "bzip2" else lzma.LZMADecompressor()
        while not decoder.eof:
            more = b""
            if decoder.needs_input and not (more := packed.read(_PACKED_BLOCK)):
                raise EOFError
            yield decoder.decompress(more, _BLOCK), packed.tell()
        packed.seek(-len(decoder.unused_data), io.SEEK_CUR)


def damaged(name: str, kind: str) -> InputError:
    return InputError(f"{name} is a damaged or incomplete {kind} file. Copy or export it again.")
