"""How two runs differ in what they were given: settings, versions and input files."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.queries import run_rows

Factor = Literal["data", "settings", "version"]
Path = tuple[str, ...]

WHERE_THE_DATA_IS = ("files", "file", "url")
_COUNTING = {("model", "weighting"), ("model", "min_nodes")}
_UNUSED: tuple[object, ...] = (None, False, "", [], {})
_OF_EPICORE = ("epicore", "source")


@dataclass(frozen=True)
class Change:
    """A setting, a version or a file's hash. None stands for one that a run does not have."""

    path: Path
    """An entry of a list, such as a disease, is known by its name, or else by its number."""
    before: Any
    after: Any

    @property
    def key(self) -> str:
        return ".".join(self.path)

    def as_json(self) -> dict[str, Any]:
        return {"key": self.key, "before": self.before, "after": self.after}


@dataclass(frozen=True)
class Differences:
    settings: list[Change]
    versions: list[Change]
    inputs: list[Change]
    """The path is the file's role and name."""
    doubts: set[str]
    """The kinds of doubt that only one of the runs has."""
    in_records: bool
    """Whether the networks or the doubts differ, or the animals' paths through markets may."""

    edited: list[str]
    """The diseases that kept their name but not their periods."""

    @property
    def in_reading(self) -> list[Change]:
        """The changed settings that may have made other records, or doubts, of the same input."""
        sections = ["contacts", "nodes", "withheld"] * self.in_records
        sections += ["accept_records_of_run"] * bool(self.doubts)
        sections += ["model", "diseases", "scenarios"] * ("step" in self.doubts)  # μ raises it
        return [
            change
            for change in self.settings
            if change.path[0] in sections and change.path[-1] not in WHERE_THE_DATA_IS
        ]

    def factors(self, label: str | None = None) -> frozenset[Factor]:
        """What has changed that can move a disease's thresholds, or those of any μ."""
        paths = [change.path for change in self.settings]
        counting = any(path[0] == "markets" or path in _COUNTING for path in paths)
        edited_mu = any(path[:2] == ("model", "mu") and len(path) > 3 for path in paths)
        data = self.in_records and any(file.path[0] != "tests" for file in self.inputs)
        # Other draws move only simulated thresholds, and those within their intervals as a rule.
        redrawn = not data and any(path[0] == "monte_carlo" for path in paths)
        own = edited_mu or redrawn if label is None else label in self.edited
        changed: dict[Factor, bool] = {
            "data": data,
            "settings": counting or own or bool(self.in_reading),
            "version": any(change.key in _OF_EPICORE for change in self.versions),
        }
        return frozenset(factor for factor, has in changed.items() if has)


def differences(
    connection: DuckDBPyConnection, before: Mapping[str, Any], after: Mapping[str, Any]
) -> Differences:
    """Between two rows of `runs`. Pruning keeps all that this needs."""
    runs = before, after
    studies, versions = (
        [json.loads(r[k] or "{}") or {} for r in runs] for k in ("study", "versions")
    )
    files, doubts = (
        [run_rows(connection, t, r["run_id"]) for r in runs] for t in ("input_files", "doubts")
    )
    hashes = [{(f["role"], f["file"]): f["sha256"] for f in rows.to_dicts()} for rows in files]
    doubted = set(doubts[0]["kind"]) ^ set(doubts[1]["kind"])
    old, new = (run_rows(connection, "diseases", run["run_id"]) for run in runs)
    edited = old.join(new, on="disease").filter(
        pl.col("periods_hash") != pl.col("periods_hash_right")
    )
    return Differences(
        # The name of an infectious period only repeats it.
        [c for c in changes_between(*studies) if c.path[-2:] != ("infectious", "name")],
        changes_between(*versions),
        [
            Change(file, hashes[0].get(file), hashes[1].get(file))
            for file in sorted(hashes[0] | hashes[1])
            if hashes[0].get(file) != hashes[1].get(file)
        ],
        doubts=doubted,
        in_records=before["graph_id"] != after["graph_id"]
        or bool(doubted)
        or any(study.get("markets") for study in studies),
        edited=sorted(edited["disease"]),
    )


def changes_between(before: dict[str, Any], after: dict[str, Any]) -> list[Change]:
    """Of two studies, or two lists of versions."""
    return list(_changes((), before, after))


def _changes(path: Path, before: Any, after: Any) -> Iterator[Change]:
    old, new = _by_name(before), _by_name(after)
    if old is None or new is None:
        if before != after:
            yield Change(path, before, after)
        return
    for key in old | new:
        # A key that an earlier release did not know is no change as long as it is not used.
        if (key in old and key in new) or old.get(key, new.get(key)) not in _UNUSED:
            yield from _changes((*path, key), old.get(key), new.get(key))


def _by_name(value: Any) -> dict[str, Any] | None:
    """The parts of a section or of a list of sections, or None for a plain value."""
    if isinstance(value, list) and all(isinstance(entry, dict) for entry in value):
        named = {entry.get("name") or str(n): entry for n, entry in enumerate(value, 1)}
        numbered = {str(n): entry for n, entry in enumerate(value, 1)}
        return named if len(named) == len(value) else numbered
    return value if isinstance(value, dict) else None
