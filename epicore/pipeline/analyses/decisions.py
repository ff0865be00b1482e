"""Jobs for the shares of the risk and for closure plans."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.models.control.closures import plan_closures
from epicore.models.control.plan_checks import confirmation, holdout_plan
from epicore.models.control.readings import Readings
from epicore.models.epidemic import Epidemic
from epicore.models.outbreaks.monte_carlo import Sampling
from epicore.models.outbreaks.sweeps import sweep_of
from epicore.models.parameters import Model
from epicore.models.spectral.sensitivity import NoThreshold, sensitivity
from epicore.models.spectral.thresholds import deciding_component, outlook
from epicore.network.labels import name_some
from epicore.network.reading import BYPASSED
from epicore.pipeline.analyses.lowest import lowest_rows
from epicore.pipeline.jobs import Job, note_rows, undated
from epicore.pipeline.scope import Case, Scope
from epicore.store.writing import Tables
from epicore.study.analyses.decisions import ClosuresSection, SensitivitySection
from epicore.study.base import Analysis


def sensitivity_jobs(scope: Scope, section: SensitivitySection) -> Iterator[Job]:
    for case, setting in _cases(scope, "sensitivity", section):
        for model in dict.fromkeys(section.models):
            arguments = setting | {"model": model, "links": section.links}
            yield Job("sensitivity", share_rows, arguments, case.keys | {"model": model})


def closure_jobs(scope: Scope, section: ClosuresSection) -> Iterator[Job]:
    monte_carlo, plans = scope.study.monte_carlo, scope.study.entries("closures")
    spared = spared_holdings(scope.graph.nodes, section.exclude, section.exclude_types)
    settings = section.model_dump(exclude={"regions", "mu", "name", "exclude_types"})
    settings |= monte_carlo.model_dump(include={"seed", "threads", "random_start"})
    settings["baseline_runs"] = monte_carlo.runs or max(plan.runs for plan in plans)
    for case, setting in _cases(scope, "closures", section):
        exclude = [node for node in spared if node in case.region.network]
        own = {"exclude": exclude, "title": section.title, "label": case.region.name}
        keys = case.keys | {"plan": section.title}
        yield Job("closures", plan_rows, setting | settings | own, keys)


def _cases(scope: Scope, name: str, section: Analysis) -> Iterator[tuple[Case, dict[str, Any]]]:
    """Each case with the arguments that both kinds of job take."""
    for case in scope.cases(name, section, either=True):
        arguments = {
            "readings": scope.readings.within(case.region.positions),
            "epidemic": case.epidemic,
            "min_nodes": scope.study.model.min_nodes,
            "mu_label": case.recovery.label,
        }
        yield case, arguments


def spared_holdings(nodes: pl.DataFrame, holdings: list[str], types: list[str]) -> list[str]:
    """The holdings named and those of the types. An unknown name raises `InputError`."""
    for column, names in (("node", holdings), ("type", types)):
        if unknown := sorted(set(names) - set(nodes[column])):
            raise InputError(
                f"There is no {column} {name_some(unknown)} to exclude. Check the spelling."
            )
    chosen = pl.col("node").is_in(holdings) | pl.col("type").is_in(types)
    return nodes.filter(chosen)["node"].to_list()


def share_rows(
    readings: Readings,
    epidemic: Epidemic,
    model: Model,
    min_nodes: int,
    links: int,
    mu_label: str,
) -> Tables:
    _, whole, core = readings.deciding(epidemic, min_nodes)
    network = core.network
    try:
        shares = sensitivity(**core.arguments, model=model)
    except NoThreshold as answer:
        words = outlook(core, model, whole)
        remark = f"{model.upper()} sensitivity at mu = {mu_label}: {answer} {words}"
        return {"notes": note_rows(remarks=[remark])}
    top = np.argsort(-shares.by_edge, kind="stable")[:links]
    ends = {"source": network.edge_source, "target": network.edge_target}
    return {
        "node_sensitivity": shares.to_polars(),
        "link_sensitivity": pl.DataFrame(
            {name: network.nodes[end[top]].tolist() for name, end in ends.items()}
            | {"share": shares.by_edge[top]}
        ),
        "step_sensitivity": undated(shares.over_time()),
    }


def plan_rows(
    readings: Readings,
    epidemic: Epidemic,
    min_nodes: int,
    exclude: list[str],
    random_start: bool,
    budget: int | None,
    target: float | None,
    runs: int,
    holdout: bool,
    threads: int | None,
    baseline_runs: int,
    label: str,
    title: str,
    mu_label: str,
    **options: Any,
) -> Tables:
    name = f"Closure plan {title!r} at mu = {mu_label}"
    markets, whole, core = readings.deciding(epidemic, min_nodes)
    network = core.network
    options |= core.arguments | {"exclude": [node for node in exclude if node in network]}
    try:
        plan = plan_closures(budget=budget, target=target, threads=threads, **options)
    except NoThreshold as answer:
        words = outlook(core, options["model"], whole)
        return {"notes": note_rows(remarks=[f"{name}: {answer} {words}"])}
    after = plan.beta_crit[-1] if plan.closed else plan.beta_before
    summary = pl.DataFrame(
        [(plan.outcome, len(plan.closed), plan.beta_before, after)],
        {
            "outcome": pl.String,
            "closures": pl.Int32,
            "beta_before": pl.Float64,
            "beta_after": pl.Float64,
        },
        orient="row",
    )
    if runs and plan.closed:
        sampling = Sampling(runs, options["seed"], threads)
        # With the runs and streams of the region's own sweep, it gives the run's MC threshold.
        baseline = replace(sampling, runs=baseline_runs, label=label)
        before, after_plan = (
            sweep_of(left.among(deciding_component(network, left, plan.model)), how, random_start)
            for left, how in ((core, baseline), (core.on(plan.apply(network)), sampling))
        )
        checked = confirmation(core, plan, target, before, after_plan, sampling)
        summary = summary.hstack(checked.to_polars())
    if judged := holdout and bool(plan.closed) and network.period > 1:
        summary = summary.hstack(
            holdout_plan(budget=len(plan.closed), threads=threads, **options).to_polars()
        )
    left = readings.after(plan.apply(readings.recorded))
    if markets == BYPASSED and left.bypassed is not None:  # its links are none of the recorded
        left = replace(left, bypassed=plan.apply(left.bypassed))
    lowest = left.lowest(epidemic, min_nodes, readings.counting(min_nodes))
    model = pl.lit(plan.model)
    return {
        "closures": plan.to_polars().with_columns(model=model),
        "closure_plans": summary.with_columns(
            held_out=judged, model=model, markets=pl.lit(markets)
        ),
        "lowest_thresholds": lowest_rows(lowest.items()),
        "notes": note_rows(
            remarks=[f"{name}: {plan.ending(network, whole)}"] if plan.reason else []
        ),
    }
