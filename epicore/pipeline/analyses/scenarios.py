"""Jobs that work out the study's scenarios."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.models.control.measures import (
    BanTrade,
    Close,
    Detect,
    Holdings,
    Measure,
    Reduce,
    Register,
    Standstill,
    edited_network,
    least_recovery,
)
from epicore.models.control.scenarios import (
    CoreThreshold,
    core_thresholds,
    size_change,
    threshold_frame,
)
from epicore.pipeline.jobs import Job, note_rows
from epicore.pipeline.scope import Scope
from epicore.store.writing import Tables
from epicore.study.analyses.scenarios import ScenarioSection, Selection


def scenario_jobs(scope: Scope, scenario: ScenarioSection) -> Iterator[Job]:
    nodes = scope.graph.nodes
    types, regions = (dict(nodes.select("node", fact).iter_rows()) for fact in ("type", "region"))
    register = Register(scope.graph.network, types, regions)
    try:
        yield from _jobs(scope, register, scenario)
    except InputError as error:
        raise InputError(f"Scenario {scenario.name!r}: {error}") from None


def _jobs(scope: Scope, register: Register, scenario: ScenarioSection) -> Iterator[Job]:
    model, monte_carlo = scope.study.model, scope.study.monte_carlo
    if scenario.monte_carlo and monte_carlo.runs == 0:
        raise InputError("A simulated threshold needs monte_carlo.runs above 0 for its baseline.")
    measures = _measures(scenario)
    edited = edited_network(register, measures, model.weighting)
    least = least_recovery(register, measures)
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


def _measures(scenario: ScenarioSection) -> list[Measure]:
    measures: list[Measure] = [Close(_holdings(chosen)) for chosen in scenario.close]
    if ban := scenario.ban:
        measures.append(BanTrade(regions=ban.regions, pairs=ban.pairs))
    for cut in scenario.reduce:
        ends = (_holdings(end) if end else None for end in (cut.source, cut.target, cut.either))
        measures.append(Reduce(cut.factor, *ends))
    for watch in scenario.detect:
        chooses = watch.node or watch.type or watch.region
        measures.append(Detect(watch.mu.text, _holdings(watch) if chooses else None))
    if rule := scenario.standstill:
        measures.append(Standstill(rule.length, rule.exempt, rule.exempt_to))
    return measures


def _holdings(chosen: Selection) -> Holdings:
    return Holdings(node=chosen.node, type=chosen.type, region=chosen.region)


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
