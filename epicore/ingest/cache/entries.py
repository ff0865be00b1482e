"""One entry of the cache as a file: a zip archive, whose checksums show any damage."""

import zipfile
from collections.abc import Mapping
from pathlib import Path

import polars as pl

Members = Mapping[str, bytes | list[bytes] | pl.DataFrame]
"""A list is written as one run of bytes, and a frame in Arrow's format."""

_FRAME = ".arrow"


def write_entry(path: Path, members: Members) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            suffix = _FRAME * isinstance(content, pl.DataFrame)
            with archive.open(name + suffix, "w", force_zip64=True) as member:
                if isinstance(content, pl.DataFrame):
                    content.write_ipc_stream(member, compression="lz4")
                else:
                    member.writelines(content if isinstance(content, list) else [content])


def read_entry(path: Path) -> tuple[dict[str, bytes], dict[str, pl.DataFrame]]:
    """The members that are bytes, and those that are frames."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    frames = {
        name.removesuffix(_FRAME): pl.read_ipc_stream(members.pop(name))
        for name in list(members)
        if name.endswith(_FRAME)
    }
    return members, frames
