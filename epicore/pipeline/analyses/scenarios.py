"""Jobs that work out the study's scenarios."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.models.control.measures import (
    Register,
    Stop,
    edited_network,
    least_recovery,
    trade_cost,
)
from epicore.models.control.readings import Readings
from epicore.models.control.scenarios import simulated, size_change, threshold_frame
from epicore.models.control.wording import describe, describe_scenario
from epicore.models.epidemic import Epidemic
from epicore.models.outbreaks.monte_carlo import Sampling
from epicore.models.spectral.lowest import CoreThreshold, lowest_threshold
from epicore.network.arrays import Bools
from epicore.network.reading import AS_RECORDED
from epicore.pipeline.analyses.lowest import lowest_rows, sweep_settings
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
    lost = trade_cost(register, measures, edited)
    people = not edited.directed and not (scope.reading and scope.reading.weight == "animals")
    words = {
        "description": describe_scenario(register, measures, lost),
        "meaning": describe(replace(register, names=scope.region_names, people=people), measures),
        "stop_repeats": any(isinstance(measure, Stop) for measure in measures),
        "trade_lost": lost,
    }
    yield Job("scenario-words", description_rows, words, {"scenario": scenario.name})
    readings = scope.readings.after(edited)
    for case in scope.cases("scenarios", scenario, either=True):
        region, keys = case.region, case.keys | {"scenario": scenario.name}
        sooner = replace(case.recovery, course=case.recovery.course.found_by(least))
        left = readings.within(region.positions)
        old = case.epidemic
        new = replace(case, recovery=sooner).epidemic.on(left.networks[AS_RECORDED])
        baseline = scope.readings.within(region.positions)
        before = baseline.networks.values()
        sweeping = monte_carlo.model_dump(exclude={"beta"}) | {"label": region.name}
        arguments = {
            "name": scenario.name,
            "unchanged": bool(np.all(new.course.mu == old.course.mu))
            and [n.fingerprint for n in left.networks.values()] == [n.fingerprint for n in before],
            "readings": left,
            "counted": baseline.counting(model.min_nodes),
            "epidemic": new,
            "mu_label": case.recovery.label,
            "min_nodes": model.min_nodes,
            "sweeping": sweeping if scenario.monte_carlo else None,
        }
        yield Job("scenario", threshold_rows, arguments, keys)
        if scenario.beta and not region.skipped:
            counting = region.core.all_positions
            arguments = {
                "betas": list(dict.fromkeys(scenario.beta)),
                "baseline": old.among(counting),
                "epidemic": new.among(counting),
                "runs": scenario.runs,
                "seed": monte_carlo.seed,
                "threads": monte_carlo.threads,
            }
            yield Job("scenario-sizes", size_rows, arguments, keys)


def description_rows(**row: Any) -> Tables:
    return {"scenarios": pl.DataFrame([row])}


def threshold_rows(
    name: str,
    unchanged: bool,
    readings: Readings,
    counted: Mapping[str, Bools],
    epidemic: Epidemic,
    mu_label: str,
    min_nodes: int,
    sweeping: dict[str, Any] | None,
) -> Tables:
    by_reading = readings.lowest(epidemic, min_nodes, counted)
    cb = by_reading[AS_RECORDED]
    if cb.deciding.nodes < min_nodes or cb.deciding.beta_crit is None:
        # The table of all models has only components that are still large enough to simulate.
        cb = lowest_threshold(epidemic, "cb", min_nodes)
    ib = lowest_threshold(epidemic, "ib", min_nodes)
    found = {"ib": ib.deciding, "cb": cb.deciding}
    if sweeping:
        found["mc"] = simulated(epidemic, cb, *sweep_settings(sweeping))
    remark = f"Scenario {name!r} changes nothing here at mu = {mu_label}."
    return {
        "scenario_thresholds": explained_rows(found),
        "lowest_thresholds": lowest_rows(by_reading.items()),
        "notes": note_rows(remarks=[remark] * unchanged),
    }


def explained_rows(found: Mapping[str, CoreThreshold]) -> pl.DataFrame:
    """One row for each model. Without a threshold, its reason ends with the outlook."""
    explained = dict(found)
    for model, result in found.items():
        if result.outlook:
            explained[model] = replace(result, reason=f"{result.reason}. {result.outlook}")
    return threshold_frame(explained)


def size_rows(
    baseline: Epidemic, epidemic: Epidemic, betas: list[float], **sampling: Any
) -> Tables:
    rows = [asdict(size_change(baseline, epidemic, beta, Sampling(**sampling))) for beta in betas]
    return {"scenario_sizes": pl.DataFrame(rows)}
