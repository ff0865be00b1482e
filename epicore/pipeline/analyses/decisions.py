"""Jobs for the shares of the risk and for closure plans."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.models.control.closures import Plan, plan_closures
from epicore.models.control.plan_checks import confirmation, holdout_plan
from epicore.models.disease import Course
from epicore.models.outbreaks.sweeps import Sweep, sweep
from epicore.models.parameters import Model
from epicore.models.spectral.sensitivity import NoThreshold, sensitivity
from epicore.models.spectral.thresholds import deciding_component, outlook
from epicore.network.cores import part_of
from epicore.network.labels import name_some
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.jobs import Job, note_rows, undated
from epicore.pipeline.regions import with_minor_components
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
    settings |= monte_carlo.model_dump(include={"seed", "threads"})
    settings["baseline_runs"] = monte_carlo.runs or max(plan.runs for plan in plans)
    for case, setting in _cases(scope, "closures", section):
        exclude = [node for node in spared if node in case.region.core.network]
        own = {"exclude": exclude, "title": section.title, "label": case.region.name}
        keys = case.keys | {"plan": section.title, "model": section.model}
        yield Job("closures", plan_rows, setting | settings | own, keys)


def _cases(scope: Scope, name: str, section: Analysis) -> Iterator[tuple[Case, dict[str, Any]]]:
    """Each case on all components that matter, with the arguments that both kinds of job take.

    An outlook speaks of the `whole` region, and of durations, so `step_seconds` must be in the
    fingerprint.
    """
    network = scope.graph.network
    for giant in scope.cases(name, section):
        case = replace(giant, region=with_minor_components(network, giant.region))
        around = {
            "whole": part_of(network, case.region.positions),
            "mu_label": case.recovery.label,
            "step_seconds": scope.clock.step_seconds,
        }
        yield case, case.disease | around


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
    network: TemporalNetwork,
    model: Model,
    links: int,
    whole: TemporalNetwork,
    mu_label: str,
    step_seconds: float | None,
    **disease: Any,
) -> Tables:
    try:
        shares = sensitivity(network, model=model, **disease)
    except NoThreshold as answer:
        words = outlook(network, model, disease["weighting"], whole, course=disease["mu"])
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
    network: TemporalNetwork,
    budget: int | None,
    target: float | None,
    runs: int,
    holdout: bool,
    threads: int | None,
    baseline_runs: int,
    label: str,
    title: str,
    whole: TemporalNetwork,
    mu_label: str,
    step_seconds: float | None,
    **options: Any,
) -> Tables:
    name = f"Closure plan {title!r} at mu = {mu_label}"
    try:
        plan = plan_closures(network, budget=budget, target=target, threads=threads, **options)
    except NoThreshold as answer:
        words = outlook(
            network, options["model"], options["weighting"], whole, course=options["mu"]
        )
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
        how = {
            "runs": runs,
            "seed": options["seed"],
            "threads": threads,
            "weighting": plan.weighting,
        }
        mu = options["mu"]
        # With the runs and streams of the region's own sweep, it gives the run's MC threshold.
        before = _swept(network, network, mu, plan, how | {"runs": baseline_runs, "label": label})
        after_plan = _swept(network, plan.apply(network), mu, plan, how)
        checked = confirmation(network, plan, mu, target, before, after_plan, **how)
        summary = summary.hstack(checked.to_polars())
    if judged := holdout and bool(plan.closed) and network.period > 1:
        summary = summary.hstack(
            holdout_plan(network, budget=len(plan.closed), threads=threads, **options).to_polars()
        )
    return {
        "closures": plan.to_polars(),
        "closure_plans": summary.with_columns(held_out=judged),
        "notes": note_rows(
            remarks=[f"{name}: {plan.ending(network, whole)}"] if plan.reason else []
        ),
    }


def _swept(
    network: TemporalNetwork, left: TemporalNetwork, mu: Course, plan: Plan, how: dict[str, Any]
) -> Sweep:
    """The sweep of what is `left` of the component that sets the threshold."""
    nodes = deciding_component(network, left, mu, plan.model, plan.weighting)
    return sweep(left.restrict(nodes), mu.at(nodes), **how)
