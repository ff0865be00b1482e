"""Jobs that work out the study's scenarios."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.models.control.measures import Register, edited_network, least_recovery, trade_lost
from epicore.models.control.scenarios import (
    CoreThreshold,
    core_thresholds,
    size_change,
    threshold_frame,
)
from epicore.models.control.wording import describe_scenario
from epicore.pipeline.jobs import Job, note_rows
from epicore.pipeline.measures import measures_of, register_of
from epicore.pipeline.scope import Scope
from epicore.store.writing import Tables
from epicore.study.analyses.scenarios import ScenarioSection


def scenario_jobs(scope: Scope, scenario: ScenarioSection) -> Iterator[Job]:
    try:
        yield from _jobs(scope, register_of(scope.graph), scenario)
    except InputError as error:
        raise InputError(f"Scenario {scenario.name!r}: {error}") from None


def _jobs(scope: Scope, register: Register, scenario: ScenarioSection) -> Iterator[Job]:
    model, monte_carlo = scope.study.model, scope.study.monte_carlo
    if scenario.monte_carlo and monte_carlo.runs == 0:
        raise InputError("A simulated threshold needs monte_carlo.runs above 0 for its baseline.")
    measures = measures_of(scenario, scope.study.contacts.date_format)
    edited = edited_network(register, measures, model.weighting)
    least = least_recovery(register, measures)
    lost = trade_lost(register.network, edited)
    words = {"description": describe_scenario(register, measures, lost), "lost": lost}
    yield Job("scenario-words", description_rows, words, {"scenario": scenario.name})
    everyone = np.arange(edited.n_nodes)
    for case in scope.cases("scenarios", scenario):
        region, keys = case.region, case.keys | {"scenario": scenario.name}
        mu = case.recovery.course.found_by(least)
        inside = np.isin(everyone, region.positions)
        network = edited.restrict(inside)
        sweeping = monte_carlo.model_dump(exclude={"beta", "threads"}) | {"label": region.name}
        unchanged = network.fingerprint == register.network.restrict(inside).fingerprint
        arguments = {
            "name": scenario.name,
            "unchanged": unchanged
            and bool(np.asarray(mu.mu == case.recovery.course.mu)[inside].all()),
            "network": network,
            "mu": mu.at(inside),
            "mu_label": case.recovery.label,
            "weighting": model.weighting,
            "min_nodes": model.min_nodes,
            "sweeping": sweeping if scenario.monte_carlo else None,
            "threads": monte_carlo.threads,
            "step_seconds": scope.clock.step_seconds,
        }
        yield Job("scenario", threshold_rows, arguments, keys)
        if scenario.beta:
            core = np.isin(everyone, region.core_positions)
            arguments = {
                "betas": list(dict.fromkeys(scenario.beta)),
                "baseline": region.core.network,
                "baseline_mu": case.disease["mu"],
                "network": edited.restrict(core),
                "mu": mu.at(core),
                "weighting": model.weighting,
                "runs": scenario.runs,
                "seed": monte_carlo.seed,
                "threads": monte_carlo.threads,
            }
            yield Job("scenario-sizes", size_rows, arguments, keys)


def description_rows(description: str, lost: float) -> Tables:
    return {"scenarios": pl.DataFrame({"description": [description], "trade_lost": [lost]})}


def threshold_rows(
    name: str,
    unchanged: bool,
    sweeping: dict[str, Any] | None,
    threads: int | None,
    step_seconds: float | None,
    **setting: Any,
) -> Tables:
    """`step_seconds` is there for the fingerprint, since an outlook speaks of durations."""
    found, doubts = core_thresholds(
        sweeping=sweeping and sweeping | {"threads": threads}, **setting
    )
    remark = f"Scenario {name!r} changes nothing here at mu = {setting['mu_label']}."
    warnings = (f"Scenario {name!r}: {doubt}" for doubt in doubts)
    return {
        "scenario_thresholds": explained_rows(found),
        "notes": note_rows(warnings, [remark] if unchanged else []),
    }


def explained_rows(found: Mapping[str, CoreThreshold]) -> pl.DataFrame:
    """One row for each model. Without a threshold, its reason ends with the outlook."""
    explained = dict(found)
    for model, result in found.items():
        if result.outlook:
            explained[model] = replace(result, reason=f"{result.reason}. {result.outlook}")
    return threshold_frame(explained)


def size_rows(betas: list[float], **setting: Any) -> Tables:
    rows = [asdict(size_change(beta=beta, **setting)) for beta in betas]
    return {"scenario_sizes": pl.DataFrame(rows)}
