"""What changed since the previous run."""

from collections.abc import Iterator

import polars as pl

from epicore.report.panels import Statement
from epicore.report.phrases import Row, listed, region_name, setting, shortened, value_or_status
from epicore.report.source import Source

_NOTICEABLE = 0.01
_MOST = 3


def moves_statement(source: Source) -> Statement:
    earlier = source.view("runs").filter(pl.col("run_id") < source.run["run_id"], status="finished")
    if earlier.is_empty():
        return Statement("Since the previous run", ["There is no earlier run to compare with."])
    previous = earlier.sort("run_id").row(-1, named=True)
    title = f"Since the previous run (run {previous['run_id']}, {previous['finished_at']:%Y-%m-%d})"
    if _scale(previous) != _scale(source.run):
        reason = "The weighting or the length of a step changed, so thresholds are not comparable."
        return Statement(title, [reason])
    moves = source.query("report_moves", previous=previous["run_id"])
    return Statement(title, list(_sentences(moves)))


def _scale(run: Row) -> tuple[object, ...]:
    """What gives β and μ their meaning."""
    return setting(run, "model", "weighting"), run["step_seconds"], run["step_value"]


def _sentences(moves: pl.DataFrame) -> Iterator[str]:
    shared = moves.drop_nulls(["status", "previous_status"])
    large = pl.col("change").abs() >= _NOTICEABLE
    moved = shared.filter(
        (pl.col("status") != pl.col("previous_status")) | (large & ~pl.col("within_noise"))
    )
    if shared.is_empty():
        yield "The two runs have no threshold in common."
    elif moved.is_empty():
        noise = shared.filter(large).height > 0
        yield f"No threshold moved by 1% or more{', beyond the chance in simulation' * noise}."
    else:
        # One line for a region: by MC or CB where those moved, and there its largest change.
        ordered = moved.sort(pl.col("model") == "ib", maintain_order=True)
        regions = ordered.unique("region", keep="first", maintain_order=True)
        yield from map(_move, regions.head(_MOST).to_dicts())
        if regions.height > _MOST:
            names = [region_name(region) for region in regions["region"][_MOST:]]
            yield f"Also moved: {listed(names)}. The view threshold_history has every change."
    now, before = (set(moves.drop_nulls(s)["region"]) for s in ("status", "previous_status"))
    for words, regions_only in (("Newly", now - before), ("No longer", before - now)):
        if regions_only:
            yield f"{words} analysed: {listed([region_name(r) for r in sorted(regions_only)])}."


def _move(move: Row) -> str:
    before = value_or_status(move["previous_beta"], move["previous_status"])
    now = value_or_status(move["beta"], move["status"])
    name = shortened(region_name(move["region"]), 60)
    where = f"{name} ({move['model'].upper()}, μ = {move['mu_label']})"
    if (change := move["change"]) is None:
        return f"{where}: was {before}, now {now}."
    verb, risk = ("fell", "more") if change < 0 else ("rose", "less")
    return f"{where}: {verb} by {abs(change):.1%}, from {before} to {now}, so {risk} risk."
