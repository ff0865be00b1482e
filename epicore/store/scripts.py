"""The SQL files that are installed as `epicore.sql`."""

from importlib.resources import files


def script(name: str) -> str:
    """The text of one file, such as "transforms/nodes"."""
    folder, stem = name.split("/")
    return files("epicore.sql").joinpath(folder).joinpath(f"{stem}.sql").read_text("utf-8")


def script_names(folder: str) -> list[str]:
    """The folder's files in the order in which they run."""
    found = (entry.name for entry in files("epicore.sql").joinpath(folder).iterdir())
    return sorted(f"{folder}/{name[:-4]}" for name in found if name.endswith(".sql"))
