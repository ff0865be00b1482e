"""What moved a verdict, worked out by judging each run's data under the other's settings."""

import json
from pathlib import Path

from duckdb import DuckDBPyConnection

from epicore.errors import EpicoreError
from epicore.pipeline.fingerprints import package_versions
from epicore.pipeline.progress import Progress
from epicore.pipeline.replaying import StoredRun, computed, stored_run
from epicore.pipeline.steps import plan_jobs
from epicore.store.changes import Cause, ThresholdChanges
from epicore.store.connections import open_memory
from epicore.store.queries import append_rows, run_rows
from epicore.store.schema import migrate
from epicore.store.standings import Standing, standings_of
from epicore.study.sections import Study

Place = tuple[str, str]
"""A disease and a region."""

_JUDGED_FROM = ("lowest_thresholds", "region_networks", "diseases")


def causes(
    connection: DuckDBPyConnection,
    database: Path,
    moves: ThresholdChanges,
    changed: list[tuple[Standing, Standing]],
    progress: Progress,
) -> list[Cause]:
    """The cause of each `changed` verdict. Thresholds are computed only if one is unknown."""
    known = [moves.cause(*pair) for pair in changed]
    # Records that were read in another way cannot be read in the first way again.
    if "unknown" not in known or moves.differences.in_reading:
        return known
    try:
        old, new = (
            stored_run(connection, database, n) for n in (moves.previous["run_id"], moves.run_id)
        )
        if not _can_be_crossed(old, new):
            return known
        progress.remark("Judging each run's data under the other's settings ...")
        by_settings, by_data = (
            _verdicts(connection, database, *pair) for pair in ((old, new), (new, old))
        )
        # A run of another version must first be seen to give its own verdicts again.
        own = [
            None
            if json.loads(run.row["versions"]) == package_versions()
            else _verdicts(connection, database, run, run)
            for run in (old, new)
        ]
    except EpicoreError:  # a run is pruned, or one study names what the other's data lacks
        return known

    def worked_out(before: Standing, now: Standing) -> Cause:
        place = now.mu_label, now.region
        for again, standing in zip(own, (before, now), strict=True):
            if again is not None and again.get(place) != standing.verdict:
                return "unknown"
        settings, data = (each.get(place) == now.verdict for each in (by_settings, by_data))
        if settings == data:
            return "either" if data else "together"
        return "data" if data else "settings"

    return [
        worked_out(*pair) if cause == "unknown" else cause
        for cause, pair in zip(known, changed, strict=True)
    ]


def _can_be_crossed(old: StoredRun, new: StoredRun) -> bool:
    """Steps and direction must agree, and animals' paths be known for both studies' markets."""
    if any(old.row[key] != new.row[key] for key in ("step_seconds", "step_value", "directed")):
        return False
    markets = [
        [(each.node, each.type) for each in run.study.entries("markets")] for run in (old, new)
    ]
    may_name_animals = any(
        run.is_earlier_format or run.givens.reading.animals is not None for run in (old, new)
    )
    return markets[0] == markets[1] or not may_name_animals


def _verdicts(
    connection: DuckDBPyConnection, database: Path, data: StoredRun, settings: StoredRun
) -> dict[Place, str]:
    """Those of one run's network and doubts under another's diseases, markets and model."""
    study = settings.study
    kept = {key: getattr(study, key) for key in ("name", "contacts", "diseases", "markets")}
    scope = data.scope(
        Study.model_construct(
            **kept,
            model=study.model.model_copy(update={"mu": []}),
            monte_carlo=study.monte_carlo.model_copy(update={"runs": 0}),
        )
    )
    tables = computed(scope, (job for job in plan_jobs(scope) if job.name != "verdict"), Progress())
    run_id = settings.row["run_id"]
    with open_memory() as scratch:
        migrate(scratch, database, comments=False)
        append_rows(scratch, "runs", run_rows(connection, "runs", run_id))
        append_rows(
            scratch, "doubts", run_rows(connection, "doubts", data.row["run_id"]), run_id=run_id
        )
        for table in _JUDGED_FROM:
            append_rows(scratch, table, tables[table], run_id=run_id)
        return {(s.mu_label, s.region): s.verdict for s in standings_of(scratch, run_id)}
