"""Which thresholds have changed since the previous run, for `epicore status` and the report."""

import json
from dataclasses import dataclass
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.queries import named_query, view_rows

_NOTICEABLE = 0.01


@dataclass(frozen=True, eq=False)
class Moves:
    """A run's thresholds beside those of the run before it."""

    previous: dict[str, Any]
    """That run's row of `runs`."""
    comparable: bool
    rows: pl.DataFrame
    """The rows of `sql/queries/threshold_moves.sql`, or none if the runs are not comparable."""

    @property
    def shared(self) -> pl.DataFrame:
        """The thresholds that both runs have."""
        return self.rows.drop_nulls(["status", "previous_status"])

    @property
    def moved(self) -> pl.DataFrame:
        return self.rows.filter("moved")

    @property
    def edits(self) -> list[str]:
        """A sentence for each disease that kept its name but not its periods."""
        now, before = (
            set(self.rows.filter(pl.col(lacking).is_null())["disease"].drop_nulls())
            for lacking in ("previous_status", "status")
        )
        return [
            f"The periods of {name} were edited, so its thresholds are not compared."
            for name in sorted((now & before) - set(self.shared["disease"]))
        ]

    @property
    def why_none(self) -> str:
        """What to say if `moved` is empty."""
        if not self.comparable:
            return (
                "The weighting or the length of a step changed, so thresholds are not comparable."
            )
        if self.shared.is_empty():
            return "The two runs have no threshold in common."
        noise = ", beyond the chance in simulation" if self.rows["noticeable"].any() else ""
        return (
            f"No {'other ' * bool(self.edits)}threshold moved by {_NOTICEABLE:.0%} or more{noise}."
        )


def moves_of(connection: DuckDBPyConnection, run: dict[str, Any]) -> Moves | None:
    """Compare a row of `runs` with the run before it. Returns None if there is no such run."""
    runs = view_rows(connection, "runs")
    earlier = runs.filter(pl.col("run_id") < run["run_id"], status="finished")
    if earlier.is_empty():
        return None
    previous = earlier.sort("run_id").row(-1, named=True)
    pair = {"run_id": run["run_id"], "previous": previous["run_id"]}
    rows = named_query(connection, "threshold_moves", noticeable=_NOTICEABLE, **pair)
    comparable = _scale(previous) == _scale(run)
    return Moves(previous, comparable, rows if comparable else rows.clear())


def _scale(run: dict[str, Any]) -> tuple[object, ...]:
    """The settings that must be equal for two runs' β and μ to be comparable."""
    model = (json.loads(run["study"] or "{}") or {}).get("model") or {}
    return model.get("weighting"), run["step_seconds"], run["step_value"]
