"""One entry of a cache: bytes and frames in a zip archive, which is a checked file."""

import zipfile
from collections.abc import Mapping
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import polars as pl

from epicore.checked_files import read_checked, write_checked

Members = Mapping[str, bytes | list[bytes] | pl.DataFrame]
"""A list is written as one run of bytes, and a frame in Arrow's format."""
Entry = tuple[dict[str, bytes], dict[str, pl.DataFrame]]

_FRAME = ".arrow"


def write_entry(path: Path, members: Members) -> bool:
    """Says whether it is kept. A full disk is ignored here, and reported on publishing."""

    def write(file: BinaryIO) -> None:
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in members.items():
                suffix = _FRAME * isinstance(content, pl.DataFrame)
                with archive.open(name + suffix, "w", force_zip64=True) as member:
                    if isinstance(content, pl.DataFrame):
                        content.write_ipc_stream(member, compression="lz4")
                    else:
                        member.writelines(content if isinstance(content, list) else [content])

    with suppress(OSError, pl.exceptions.PolarsError):
        path.parent.mkdir(mode=0o700, exist_ok=True)
        return write_checked(path, path.name, write)
    return False


def read_entry(path: Path) -> Entry | None:
    """The members that are bytes, and those that are frames. None unless the entry is whole."""
    if (content := read_checked(path, path.name)) is None:
        return None
    with BytesIO(content) as file, zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    del content  # the frames need its room
    frames = {
        name.removesuffix(_FRAME): pl.read_ipc_stream(members.pop(name))
        for name in list(members)
        if name.endswith(_FRAME)
    }
    return members, frames
