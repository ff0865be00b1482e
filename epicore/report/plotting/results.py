"""Turning the results of Python calls into the frames that the report's figures take."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from epicore.errors import InputError
from epicore.network.reading import beta_unit
from epicore.report.figures import decisions, dynamics, node_risk, rolling, sentinels, sweeps
from epicore.report.plotting.request import Request, one_for_each_model

if TYPE_CHECKING:
    from epicore.models.control.closures import Plan
    from epicore.models.outbreaks.node_risk import NodeRisk, Vulnerability
    from epicore.models.outbreaks.simulation import Simulation
    from epicore.models.outbreaks.sizes import FinalSizes, OutbreakSizes
    from epicore.models.outbreaks.sweeps import Sweep
    from epicore.models.outbreaks.trajectories import Trajectory
    from epicore.models.spectral.rolling import RollingThresholds
    from epicore.models.spectral.sensitivity import Sensitivity
    from epicore.models.surveillance.sentinels import Sentinels


def plot_sweep(axes: Axes, result: Sweep, request: Request) -> None:
    rows = [("mc", result.status, result.beta, result.beta_low, result.beta_high)]
    if request.thresholds is not None:
        expected = "thresholds takes results of epicore.threshold"
        for found in one_for_each_model(request.thresholds, "Threshold", expected):
            rows.append((found.model, found.status, found.beta, None, None))
    columns = ["model", "status", "beta_crit", "beta_low", "beta_high"]
    thresholds = pl.DataFrame(rows, schema=columns, orient="row")
    if request.kind == "sizes":
        sweeps.draw_sweep_sizes(axes, result.to_polars(), result.distributions(), thresholds)
    else:
        sweeps.draw_variation(axes, result.to_polars(), thresholds)


def _totals(path: Trajectory) -> pl.DataFrame:
    totals = path.totals().drop("time", strict=False)
    return totals.with_columns(
        model=pl.lit(path.model), size=pl.sum_horizontal("^(exposed|infected|recovered)$")
    )


def _node_rows(path: Trajectory, node: Any) -> pl.DataFrame:
    labels = path.nodes.tolist()
    if node not in labels:
        raise InputError(
            f"The {path.model.upper()} trajectory does not follow the node {node!r}. "
            "Check the label, and name it in nodes= of integrate."
        )
    states = ["susceptible", "infected", "recovered"] + ["exposed"] * bool(path.total_exposed.any())
    columns = {state: getattr(path, state)[:, labels.index(node)] for state in states}
    return pl.DataFrame({"model": path.model, "step": path.steps, **columns})


def plot_trajectories(axes: Axes, paths: list[Trajectory], request: Request) -> None:
    unit = request.unit
    if request.kind == "states" and (request.node is None or len(paths) > 1):
        raise InputError("The kind 'states' needs a single trajectory and a node.")
    if request.node is None:
        label = "Infected so far (nodes)" if request.kind == "size" else "Infectious (nodes)"
        dynamics.draw_courses(axes, pl.concat(map(_totals, paths)), request.kind, label, unit)
        return
    rows = pl.concat(_node_rows(path, request.node) for path in paths)
    if request.kind == "states":
        dynamics.draw_node_states(axes, rows, unit)
    elif request.kind == "size":
        dynamics.draw_node_infection(axes, rows, unit)
    else:
        dynamics.draw_courses(axes, rows, "infected", "Probability of being infectious", unit)


def plot_outbreak_sizes(axes: Axes, result: OutbreakSizes, request: Request) -> None:
    sizes, last = result.to_polars(), int(result.steps[-1])
    simulated = {"step": result.steps, "size": result.mean, "major_size": result.major_mean}
    curves = [pl.DataFrame({"model": "mc", **simulated})]
    if request.trajectories is not None:
        expected = "trajectories takes results of epicore.integrate"
        for path in one_for_each_model(request.trajectories, "Trajectory", expected):
            if path.model == "mc":
                raise InputError("The simulated mean is drawn already. Give only CB and IB.")
            if request.kind == "distribution" and last not in path.steps:
                raise InputError(
                    f"The {path.model.upper()} trajectory lacks step {last:,}, at which the sizes "
                    "end. Integrate with at=sizes.steps."
                )
            curves.append(_totals(path))
    means = pl.concat(curves, how="diagonal_relaxed")
    if request.kind == "over_time":
        dynamics.draw_sizes_over_time(axes, sizes, means, request.unit)
    else:
        dynamics.draw_size_distribution(axes, sizes.filter(step=last), means.filter(step=last))


def plot_simulation(axes: Axes, result: Simulation, request: Request) -> None:
    sizes = result.to_polars().group_by("size").len("outbreaks")
    mean = pl.DataFrame({"model": ["mc"], "size": [result.mean_size], "major_size": [None]})
    dynamics.draw_size_distribution(axes, sizes, mean)


def plot_final_sizes(axes: Axes, result: FinalSizes, request: Request) -> None:
    dynamics.draw_final_sizes(axes, result.to_polars())


def plot_node_risk(axes: Axes, result: NodeRisk, request: Request) -> None:
    # Positions stand in for labels, which may be objects that Polars cannot join on.
    risk = replace(result, nodes=np.arange(len(result.nodes))).to_polars()
    quantity: node_risk.Quantity = "arrival" if "arrival" in request.kind else "vulnerability"
    deviations = request.kind.endswith("deviation")
    if not (
        risk[request.kind].count()
        if deviations
        else len(node_risk.beside_simulation(risk, quantity))
    ):
        raise InputError("The simulated outbreaks did not spread, so there is nothing to compare.")
    if deviations:
        node_risk.draw_deviations(axes, risk, quantity)
    else:
        node_risk.draw_agreement(axes, risk, quantity, request.unit)


def plot_vulnerability(axes: Axes, result: Vulnerability, request: Request) -> None:
    rows = replace(result, nodes=np.arange(len(result.nodes))).to_polars()
    if request.degree is not None:
        degree = np.asarray(request.degree)
        usable = degree.shape == result.nodes.shape and degree.dtype.kind in "iuf"
        if not (usable and np.isfinite(degree).all() and (degree >= 0).all()):
            raise InputError(
                f"degree takes a number of 0 or more for each of the {len(result.nodes):,} nodes."
            )
        rows = rows.with_columns(degree=pl.Series(degree).gather(rows["node"]))
    node_risk.draw_vulnerability(axes, rows)


def plot_sensitivity(axes: Axes, result: Sensitivity, request: Request) -> None:
    decisions.draw_step_shares(axes, result.over_time(), result.model, request.unit, request.clock)


def plot_plan(axes: Axes, result: Plan, request: Request) -> None:
    if not result.closed:
        raise InputError("The plan closes nothing, so there is nothing to draw.")
    unit = beta_unit("units", result.weighting)  # a plan does not know what the weights count
    decisions.draw_plan(axes, result.to_polars(), result.model, unit)


def plot_sentinels(axes: Axes, result: Sentinels, request: Request) -> None:
    if (scores := result.scores.filter(trial=request.kind)).is_empty():
        raise InputError("The sentinels were not tried on a later period, so there is no figure.")
    sentinels.draw_sentinels(axes, scores, result.aim, request.unit)


def plot_rolling(axes: Axes, results: list[RollingThresholds], request: Request) -> None:
    windows = pl.concat((each.to_polars() for each in results), how="diagonal_relaxed")
    absent = (name for name in ("last_time", "warn_below") if name not in windows.columns)
    rolling.draw_rolling(axes, windows.with_columns(pl.lit(None).alias(name) for name in absent))
