"""Jobs for thresholds on rolling windows, and the warning that one is low."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.ingest.results import Clock
from epicore.models.rolling import RollingThresholds, rolling_thresholds, window_starts
from epicore.pipeline.jobs import Job
from epicore.pipeline.notes import note_rows
from epicore.pipeline.scope import Scope
from epicore.store.writing import Tables
from epicore.study.scenarios import span_steps

_DAY = 86_400


def rolling_jobs(scope: Scope) -> Iterator[Job]:
    if (rolling := scope.study.rolling) is None:
        return
    clock, whole = scope.clock, scope.graph.network
    try:
        length = span_steps(rolling.length, clock.step_seconds)
        stride = span_steps(rolling.stride or length, clock.step_seconds)
        starts = window_starts(whole.period, length, stride)
    except InputError as error:
        raise InputError(f"[rolling]: {error}") from None
    spans = {
        first: f"{_moment(clock, first)} to {_moment(clock, first + length - 1)}"
        for first in starts
    }
    for case in scope.cases("rolling", rolling):
        positions = case.region.positions
        arguments = {
            "network": whole.restrict(np.isin(np.arange(whole.n_nodes), positions)),
            "mu": case.recovery.at(positions),
            "weighting": case.weighting,
            "min_nodes": scope.study.model.min_nodes,
            "length": length,
            "stride": stride,
            "warn_below": rolling.warn_below,
            "mu_label": case.recovery.label,
            "spans": spans,
        }
        yield Job("rolling", window_rows, arguments, case.keys)


def window_rows(
    warn_below: float | None, mu_label: str, spans: dict[int, str], **setting: Any
) -> Tables:
    ib, cb = rolling_thresholds(model="ib", **setting), rolling_thresholds(model="cb", **setting)
    rows = pl.concat([ib.to_polars(), cb.to_polars()])
    return {
        "rolling_thresholds": rows.with_columns(warn_below=pl.lit(warn_below, pl.Float64)),
        "notes": note_rows() if warn_below is None else _notes(cb, warn_below, mu_label, spans),
    }


def _notes(
    found: RollingThresholds, level: float, mu_label: str, spans: dict[int, str]
) -> pl.DataFrame:
    warnings, remarks, total = [], [], len(found.windows)
    if low := found.below(level):
        lowest = min(low, key=lambda window: window.beta_crit or 0)
        latest = "including" if low[-1] is found.windows[-1] else "but not"
        warnings.append(
            f"At mu = {mu_label} the CB threshold is below {level:g} in {len(low):,} of {total:,} "
            f"windows, {latest} the latest. It is lowest, {lowest.beta_crit:.3g}, "
            f"from {spans[lowest.first_step]}."
        )
    if unjudged := sum(w.status in ("no_contacts", "too_small_to_analyse") for w in found.windows):
        remarks.append(
            f"At mu = {mu_label}, {unjudged:,} of {total:,} windows are empty or too small to "
            "analyse, and were not checked against warn_below."
        )
    return note_rows(warnings, remarks)


def _moment(clock: Clock, step: int) -> str:
    if clock.start_time is None or clock.step_seconds is None:
        return f"step {step:,}"
    time = clock.start_time + timedelta(seconds=step * clock.step_seconds)
    return f"{time:%Y-%m-%d}" if clock.step_seconds == _DAY else f"{time:%Y-%m-%d %H:%M:%S}"
