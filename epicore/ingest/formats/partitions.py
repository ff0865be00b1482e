"""Folders of Parquet files, whose subfolders, such as year=2024, give further columns."""

from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

_NULL = "__HIVE_DEFAULT_PARTITION__"


def partition_of(name: str) -> dict[str, str | None]:
    """The columns that the folders just above a Parquet file state.

    >>> partition_of("moves/year=2024/state=Lower%20Saxony/0.parquet")
    {'year': '2024', 'state': 'Lower Saxony'}
    """
    *folders, file = name.split("/")
    if not file.lower().endswith(".parquet"):
        return {}
    stated = list(takewhile(lambda folder: "=" in folder[1:], reversed(folders)))
    pairs = (folder.split("=", 1) for folder in reversed(stated))
    return {unquote(key): None if value == _NULL else unquote(value) for key, value in pairs}


def is_one_table(folder: Path, files: list[Path]) -> bool:
    """Whether a folder's files are all Parquet, and lie in no subfolder but a partition."""
    names = [path.relative_to(folder).as_posix() for path in files]
    return bool(names) and all(
        name.lower().endswith(".parquet") and len(partition_of(name)) == name.count("/")
        for name in names
    )
