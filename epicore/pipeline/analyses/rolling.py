"""Jobs for thresholds on rolling windows, and the warning that one is low."""

from collections.abc import Iterator

import polars as pl

from epicore.findings import Finding
from epicore.models.epidemic import Epidemic
from epicore.models.parameters import MODELS
from epicore.models.spectral.lowest import lowest_threshold
from epicore.models.spectral.rolling import rolling_thresholds, window_steps
from epicore.pipeline.jobs import Job, note_rows, undated
from epicore.pipeline.scope import Scope, errors_about
from epicore.store.writing import Tables
from epicore.study.analyses.scenarios import RollingSection


def rolling_jobs(scope: Scope, rolling: RollingSection) -> Iterator[Job]:
    with errors_about("[rolling]"):
        window_steps(scope.clock, rolling.length, rolling.stride)
    own = {"section": rolling, "threads": scope.study.monte_carlo.threads}
    for case in scope.cases("rolling", rolling):
        yield Job("rolling", window_rows, case.setting | own, case.keys)


def window_rows(
    epidemic: Epidemic, min_nodes: int, mu_label: str, section: RollingSection, threads: int | None
) -> Tables:
    clock = epidemic.network.clock
    spell = clock.spell if clock.has_dates else "step {:,}".format
    setting = epidemic.arguments | section.model_dump(include={"length", "stride"})
    setting |= {"min_nodes": min_nodes, "threads": threads}
    ib, cb = (rolling_thresholds(model=model, **setting) for model in MODELS)
    spans = {w.first_step: f"{spell(w.first_step)} to {spell(w.last_step)}" for w in cb.windows}
    rows = undated(pl.concat([ib.to_polars(), cb.to_polars()]))
    level, total, notes = section.warn_below, len(cb.windows), [note_rows()]
    if without := [window for window in cb.windows if window.status == "no_threshold"]:
        latest = without[-1]  # an outlook for each window would cost too much
        whole = epidemic.on(epidemic.network.during(latest.first_step, latest.last_step + 1))
        remark = (
            f"At mu = {mu_label} there is no CB threshold in {len(without):,} of {total:,} "
            f"windows. In the latest of them, {spans[latest.first_step]}, {latest.reason}. "
            f"{lowest_threshold(whole, 'cb', min_nodes).deciding.outlook}"
        )
        notes.append(note_rows(remarks=[remark]))
    if level is not None and (low := cb.below(level)):
        lowest = min(low, key=lambda window: window.beta_crit or 0)
        facts = {"mu_label": mu_label, "level": level, "low": len(low), "windows": total}
        facts |= {"latest": low[-1] is cb.windows[-1], "lowest": lowest.beta_crit}
        warning = Finding("low_window", None, span=spans[lowest.first_step], **facts)
        notes.append(note_rows([warning]))
    unjudged = sum(w.status in ("no_contacts", "too_small_to_analyse") for w in cb.windows)
    if level is not None and unjudged:
        remark = (
            f"At mu = {mu_label}, {unjudged:,} of {total:,} windows are empty or too small to "
            "analyse, and were not checked against warn_below."
        )
        notes.append(note_rows(remarks=[remark]))
    return {
        "rolling_thresholds": rows.with_columns(warn_below=pl.lit(level, pl.Float64)),
        "notes": pl.concat(notes),
    }
