"""Jobs for the shares of the risk and for closure plans."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.models.closures import plan_closures
from epicore.models.parameters import Model
from epicore.models.plan_checks import confirm_plan, holdout_plan
from epicore.models.sensitivity import NoThreshold, sensitivity
from epicore.network.labels import name_some
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.jobs import Job
from epicore.pipeline.notes import note_rows
from epicore.pipeline.scope import Scope
from epicore.store.writing import Tables


def decision_jobs(scope: Scope) -> Iterator[Job]:
    study = scope.study
    if study.sensitivity is not None:
        for case in scope.cases("sensitivity", study.sensitivity):
            for model in dict.fromkeys(study.sensitivity.models):
                arguments = case.disease | {"model": model, "links": study.sensitivity.links}
                yield Job("sensitivity", share_rows, arguments, case.keys | {"model": model})
    for section in study.closures:
        spared = spared_holdings(scope.graph.nodes, section.exclude, section.exclude_types)
        settings = section.model_dump(exclude={"regions", "mu", "name", "exclude_types"})
        settings |= study.monte_carlo.model_dump(include={"seed", "threads"})
        for case in scope.cases("closures", section):
            exclude = [node for node in spared if node in case.region.core.network]
            keys = case.keys | {"plan": section.title, "model": section.model}
            yield Job("closures", plan_rows, case.disease | settings | {"exclude": exclude}, keys)


def spared_holdings(nodes: pl.DataFrame, holdings: list[str], types: list[str]) -> list[str]:
    """The holdings named and those of the types. An unknown name raises `InputError`."""
    for column, names in (("node", holdings), ("type", types)):
        if unknown := sorted(set(names) - set(nodes[column])):
            raise InputError(
                f"There is no {column} {name_some(unknown)} to exclude. Check the spelling."
            )
    chosen = pl.col("node").is_in(holdings) | pl.col("type").is_in(types)
    return nodes.filter(chosen)["node"].to_list()


def share_rows(network: TemporalNetwork, model: Model, links: int, **disease: Any) -> Tables:
    try:
        shares = sensitivity(network, model=model, **disease)
    except NoThreshold as answer:
        return {"notes": note_rows(remarks=[f"{model.upper()} sensitivity: {answer}"])}
    top = np.argsort(-shares.by_edge, kind="stable")[:links]
    ends = {"source": network.edge_source, "target": network.edge_target}
    steps = np.flatnonzero(shares.by_step)
    return {
        "node_sensitivity": shares.to_polars(),
        "link_sensitivity": pl.DataFrame(
            {name: network.nodes[end[top]].tolist() for name, end in ends.items()}
            | {"share": shares.by_edge[top]}
        ),
        "step_sensitivity": pl.DataFrame({"step": steps, "share": shares.by_step[steps]}),
    }


def plan_rows(
    network: TemporalNetwork,
    budget: int | None,
    target: float | None,
    runs: int,
    holdout: bool,
    threads: int | None,
    **options: Any,
) -> Tables:
    try:
        plan = plan_closures(network, budget=budget, target=target, **options)
    except NoThreshold as answer:
        return {"notes": note_rows(remarks=[f"Closure plan: {answer}"])}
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
        shared = {name: options[name] for name in ("mu", "weighting", "seed")}
        checked = confirm_plan(network, plan, beta=target, runs=runs, threads=threads, **shared)
        summary = summary.hstack(checked.to_polars())
    if judged := holdout and bool(plan.closed) and network.period > 1:
        summary = summary.hstack(
            holdout_plan(network, budget=len(plan.closed), **options).to_polars()
        )
    return {"closures": plan.to_polars(), "closure_plans": summary.with_columns(held_out=judged)}
