"""Jobs for thresholds on rolling windows, and the warning that one is low."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.models.epidemic import Epidemic
from epicore.models.parameters import MODELS
from epicore.models.spectral.lowest import lowest_threshold
from epicore.models.spectral.rolling import (
    RollingThresholds,
    rolling_thresholds,
    window_steps,
)
from epicore.pipeline.jobs import Job, note_rows, undated
from epicore.pipeline.scope import Scope
from epicore.store.writing import Tables
from epicore.study.analyses.scenarios import RollingSection


def rolling_jobs(scope: Scope, rolling: RollingSection) -> Iterator[Job]:
    clock = scope.clock
    try:
        length, starts = window_steps(clock, rolling.length, rolling.stride)
    except InputError as error:
        raise InputError(f"[rolling]: {error}") from None
    spell = clock.spell if clock.has_dates else "step {:,}".format
    spans = {first: f"{spell(first)} to {spell(first + length - 1)}" for first in starts}
    for case in scope.cases("rolling", rolling):
        arguments = {
            "epidemic": case.epidemic,
            "min_nodes": scope.study.model.min_nodes,
            "length": length,
            "stride": rolling.stride,
            "warn_below": rolling.warn_below,
            "mu_label": case.recovery.label,
            "spans": spans,
            "threads": scope.study.monte_carlo.threads,
        }
        yield Job("rolling", window_rows, arguments, case.keys)


def window_rows(
    epidemic: Epidemic,
    warn_below: float | None,
    mu_label: str,
    spans: dict[int, str],
    **setting: Any,
) -> Tables:
    ib, cb = (rolling_thresholds(**epidemic.arguments, model=m, **setting) for m in MODELS)
    rows = undated(pl.concat([ib.to_polars(), cb.to_polars()]))
    notes = [note_rows(remarks=_outlook(epidemic, cb, mu_label, spans, setting["min_nodes"]))]
    if warn_below is not None:
        notes.append(_notes(cb, warn_below, mu_label, spans))
    return {
        "rolling_thresholds": rows.with_columns(warn_below=pl.lit(warn_below, pl.Float64)),
        "notes": pl.concat(notes),
    }


def _outlook(
    epidemic: Epidemic,
    found: RollingThresholds,
    mu_label: str,
    spans: dict[int, str],
    min_nodes: int,
) -> list[str]:
    """A remark on the latest window without a threshold. One on each would cost too much."""
    if not (without := [window for window in found.windows if window.status == "no_threshold"]):
        return []
    latest = without[-1]
    whole = epidemic.network.during(latest.first_step, latest.last_step + 1)
    words = lowest_threshold(epidemic.on(whole), found.model, min_nodes).deciding.outlook
    return [
        f"At mu = {mu_label} there is no CB threshold in {len(without):,} of "
        f"{len(found.windows):,} windows. In the latest of them, {spans[latest.first_step]}, "
        f"{latest.reason}. {words}"
    ]


def _notes(
    found: RollingThresholds, level: float, mu_label: str, spans: dict[int, str]
) -> pl.DataFrame:
    warnings, remarks, total = [], [], len(found.windows)
    if low := found.below(level):
        lowest = min(low, key=lambda window: window.beta_crit or 0)
        facts = {"mu_label": mu_label, "level": level, "low": len(low), "windows": total}
        facts |= {"latest": low[-1] is found.windows[-1], "lowest": lowest.beta_crit}
        warnings.append(Finding("low_window", None, span=spans[lowest.first_step], **facts))
    if unjudged := sum(w.status in ("no_contacts", "too_small_to_analyse") for w in found.windows):
        remarks.append(
            f"At mu = {mu_label}, {unjudged:,} of {total:,} windows are empty or too small to "
            "analyse, and were not checked against warn_below."
        )
    return note_rows(warnings, remarks)
