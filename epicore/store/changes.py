"""Which standings and thresholds have changed since the previous run."""

import json
from dataclasses import dataclass
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.queries import named_query, run_rows, view_rows
from epicore.store.standings import Standing, standings_of

_NOTICEABLE = 0.01
_BOTH = ("previous", "run_id")


@dataclass(frozen=True, eq=False)
class ThresholdChanges:
    """A run's thresholds beside those of the run before it."""

    previous: dict[str, Any]
    """That run's row of `runs`."""
    comparable: bool
    rows: pl.DataFrame
    """The rows of `sql/queries/threshold_changes.sql`, or none if the runs are not comparable."""
    standings: list[tuple[Standing, Standing]]
    """For each disease and place that both runs have, the standings before and now."""
    in_doubt: bool
    """Whether the records of either run are."""
    edited: list[str]
    """The diseases that kept their name but not their periods."""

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
        return [
            f"The periods of {name} were edited, so its thresholds are not compared."
            for name in self.edited
        ]

    @property
    def why_none(self) -> str:
        """What to say if `moved` is empty."""
        if not self.comparable:
            return (
                "The weighting, the step, the direction, min_nodes, the markets or the circles "
                "that epicore judges changed, so thresholds are not comparable."
            )
        if self.shared.is_empty():
            return "The two runs have no threshold in common."
        noise = ", beyond the chance in simulation" if self.rows["noticeable"].any() else ""
        return (
            f"No {'other ' * bool(self.edits)}threshold moved by {_NOTICEABLE:.0%} or more{noise}."
        )


def threshold_changes(
    connection: DuckDBPyConnection, run: dict[str, Any]
) -> ThresholdChanges | None:
    """Compare a row of `runs` with the run before it. Returns None if there is no such run."""
    runs = view_rows(connection, "runs")
    earlier = runs.filter(pl.col("run_id") < run["run_id"], status="finished")
    if earlier.is_empty():
        return None
    previous = earlier.sort("run_id").row(-1, named=True)
    pair = {"run_id": run["run_id"], "previous": previous["run_id"]}
    rows = named_query(connection, "threshold_changes", noticeable=_NOTICEABLE, **pair)
    earlier_standings, standings = (standings_of(connection, pair[key]) for key in _BOTH)
    in_part = any("giant_only" in each.reasons for each in (*earlier_standings, *standings))
    comparable = _scale(previous) == _scale(run) and not in_part
    known = {(each.mu_label, each.region): each for each in earlier_standings}
    old, new = (run_rows(connection, "diseases", pair[key]) for key in _BOTH)
    both = old.join(new, on="disease").sort("disease")
    return ThresholdChanges(
        previous,
        comparable,
        rows if comparable else rows.clear(),
        [
            (before, now)
            for now in standings
            if now.mu_label in both["disease"] and (before := known.get((now.mu_label, now.region)))
        ],
        any(run_rows(connection, "doubts", number).height for number in pair.values()),
        both.filter(pl.col("periods_hash") != pl.col("periods_hash_right"))["disease"].to_list(),
    )


def _scale(run: dict[str, Any]) -> tuple[object, ...]:
    """The conventions that must be equal for two runs' thresholds to be comparable."""
    study = json.loads(run["study"] or "{}") or {}
    model, markets = study.get("model") or {}, study.get("markets") or {}
    counting = model.get("weighting"), model.get("min_nodes"), bool(markets), markets.get("stay")
    return *counting, run["step_seconds"], run["step_value"], run["directed"]
