"""The report's figures, drawn from Python results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from io import BytesIO
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from epicore.errors import InputError
from epicore.report.figures import dynamics, node_risk, sweeps
from epicore.report.figures.style import SIZE, styled
from epicore.report.text import TimeUnit

if TYPE_CHECKING:
    from epicore.models.outbreaks.node_risk import NodeRisk, Vulnerability
    from epicore.models.outbreaks.simulation import Simulation
    from epicore.models.outbreaks.sizes import FinalSizes, OutbreakSizes
    from epicore.models.outbreaks.sweeps import Sweep
    from epicore.models.outbreaks.trajectories import Trajectory
    from epicore.models.spectral.thresholds import Threshold

    Result = Sweep | Trajectory | OutbreakSizes | Simulation | FinalSizes | NodeRisk | Vulnerability


class StyledFigure(Figure):
    """Keeps its style wherever it is saved, and shows in a notebook without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


@dataclass(frozen=True)
class _Request:
    kind: str
    unit: TimeUnit
    thresholds: Any
    trajectories: Any
    node: Any
    degree: Any


def plot(
    result: Result | Iterable[Trajectory],
    kind: str | None = None,
    *,
    thresholds: Threshold | Iterable[Threshold] | None = None,
    trajectories: Trajectory | Iterable[Trajectory] | None = None,
    node: Any = None,
    degree: ArrayLike | None = None,
    time_unit: TimeUnit = ("steps", 1.0),
) -> Figure:
    """Draw a result as the report does. The first `kind` of each is the default.

        Sweep           "variation", "sizes"; `thresholds` adds CB's and IB's
        Trajectory      "size", "infected", "states" (of a node); one, or one for each model;
                        for one `node`, or else in total
        OutbreakSizes   "over_time", "distribution"; `trajectories` adds CB's and IB's
        Simulation      "distribution"
        FinalSizes      "final_size"
        NodeRisk        "vulnerability", "arrival", "vulnerability_deviation", "arrival_deviation"
        Vulnerability   "curves"; coloured by `degree`, in the order of the result's nodes

    `time_unit` is a name and the length of a step in it, as in ("hours", 20 / 3600).

    >>> import epicore
    >>> pair = epicore.TemporalNetwork.from_arrays([0], ["a"], ["b"], directed=False)
    >>> plot(epicore.simulate(pair, beta=0.5, mu=0.5, runs=100)).axes[0].get_xlabel()
    'Outbreak size (nodes)'
    """
    name = _result_name(result)
    if name not in _PLOTS:
        name, result = "Trajectory", _one_for_each_model(result, "Trajectory", _WHAT_TO_PLOT)
    draw, kinds, accepted = _PLOTS[name]
    if kind is not None and kind not in kinds:
        raise InputError(f"For a {name}, kind is one of {', '.join(kinds)}; not {kind!r}.")
    given = {"thresholds": thresholds, "trajectories": trajectories, "node": node, "degree": degree}
    for option, value in given.items():
        if value is not None and option != accepted:
            raise InputError(f"The plot of a {name} has no use for {option}. Leave it out.")
    request = _Request(kind or kinds[0], _checked_unit(time_unit), **given)
    with styled():
        figure = StyledFigure(figsize=SIZE, layout="constrained")
        draw(figure.add_subplot(), result, request)
    return figure


def _result_name(value: object) -> str:
    """Results are known by name, because importing their classes would load Numba."""
    own = (kind for kind in type(value).__mro__ if kind.__module__.startswith("epicore.models."))
    return next((kind.__name__ for kind in own), "")


def _one_for_each_model(given: Any, name: str, expected: str) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str | np.ndarray)
    items = list(given) if several else [given]
    if not items or any(_result_name(item) != name for item in items):
        raise InputError(f"{expected}; this {type(given).__name__} is not that.")
    if len({item.model for item in items}) < len(items):
        raise InputError(f"Give at most one {name} for each model, since a model has one style.")
    return items


def _checked_unit(unit: Any) -> TimeUnit:
    match unit:
        case (str(name), Real() as step) if 0 < float(step) < math.inf:
            return name, float(step)
    raise InputError("time_unit is a name and the length of a step in it, as in ('days', 7).")


def _sweep(axes: Axes, result: Sweep, request: _Request) -> None:
    rows = [("mc", result.status, result.beta, result.beta_low, result.beta_high)]
    if request.thresholds is not None:
        expected = "thresholds takes results of epicore.threshold"
        for found in _one_for_each_model(request.thresholds, "Threshold", expected):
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
        model=pl.lit(path.model), size=pl.col("infected") + pl.col("recovered")
    )


def _node_rows(path: Trajectory, node: Any) -> pl.DataFrame:
    labels = path.nodes.tolist()
    if node not in labels:
        raise InputError(
            f"The {path.model.upper()} trajectory does not follow the node {node!r}. "
            "Check the label, and name it in nodes= of integrate."
        )
    states = ("susceptible", "infected", "recovered")
    columns = {state: getattr(path, state)[:, labels.index(node)] for state in states}
    return pl.DataFrame({"model": path.model, "step": path.steps, **columns})


def _trajectories(axes: Axes, result: Trajectory | list[Trajectory], request: _Request) -> None:
    paths, unit = result if isinstance(result, list) else [result], request.unit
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


def _outbreak_sizes(axes: Axes, result: OutbreakSizes, request: _Request) -> None:
    sizes, last = result.to_polars(), int(result.steps[-1])
    simulated = {"step": result.steps, "size": result.mean, "major_size": result.major_mean}
    curves = [pl.DataFrame({"model": "mc", **simulated})]
    if request.trajectories is not None:
        expected = "trajectories takes results of epicore.integrate"
        for path in _one_for_each_model(request.trajectories, "Trajectory", expected):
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


def _simulation(axes: Axes, result: Simulation, request: _Request) -> None:
    sizes = result.to_polars().group_by("size").len("outbreaks")
    mean = pl.DataFrame({"model": ["mc"], "size": [result.mean_size], "major_size": [None]})
    dynamics.draw_size_distribution(axes, sizes, mean)


def _final_sizes(axes: Axes, result: FinalSizes, request: _Request) -> None:
    dynamics.draw_final_sizes(axes, result.to_polars())


def _node_risk(axes: Axes, result: NodeRisk, request: _Request) -> None:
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


def _vulnerability(axes: Axes, result: Vulnerability, request: _Request) -> None:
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


_RISKS = ("vulnerability", "arrival", "vulnerability_deviation", "arrival_deviation")
_PLOTS: dict[str, tuple[Callable[[Axes, Any, _Request], None], tuple[str, ...], str | None]] = {
    "Sweep": (_sweep, ("variation", "sizes"), "thresholds"),
    "Trajectory": (_trajectories, ("size", "infected", "states"), "node"),
    "OutbreakSizes": (_outbreak_sizes, ("over_time", "distribution"), "trajectories"),
    "Simulation": (_simulation, ("distribution",), None),
    "FinalSizes": (_final_sizes, ("final_size",), None),
    "NodeRisk": (_node_risk, _RISKS, None),
    "Vulnerability": (_vulnerability, ("curves",), "degree"),
}
"""For each result: what draws it, its kinds of figure, and the option that it takes."""
_WHAT_TO_PLOT = f"plot takes one result ({', '.join(_PLOTS)}) or a list of trajectories"
