"""S, I and R over time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from epicore.errors import InputError
from epicore.models.doubts import takes_mu
from epicore.models.kernels.dynamics import Record
from epicore.models.outbreaks.mean_field import TOLERANCE
from epicore.models.outbreaks.monte_carlo import Cases
from epicore.models.outbreaks.setup import Method, Origin, Sampling, Setting, Timeline, named_nodes
from epicore.models.parameters import (
    Mu,
    PerEdge,
    PerNode,
    Weighting,
    check_choice,
    hazard,
    probability,
)
from epicore.network.arrays import Floats, Ints, Labels, unsigned
from epicore.network.clock import UNTIMED, Clock, Moment, Span
from epicore.network.labels import label_series
from epicore.network.memory import require_room
from epicore.network.temporal import TemporalNetwork

if TYPE_CHECKING:
    import polars as pl

COMPARTMENTS = ("susceptible", "infected", "recovered")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Probabilities by recorded step and chosen node, and expected numbers over all nodes.

    With dates, its tables end with the column `time`.
    """

    model: Method
    steps: Ints
    nodes: Labels
    susceptible: Floats
    infected: Floats
    recovered: Floats
    total_susceptible: Floats
    total_infected: Floats
    total_recovered: Floats
    clock: Clock = field(default=UNTIMED, compare=False, repr=False)

    @property
    def times(self) -> pl.Series:
        """When each of `steps` begins. It is null without dates."""
        return self.clock.times(self.steps)

    def to_polars(self) -> pl.DataFrame:
        """One row for each step and chosen node: step, node, susceptible, infected, recovered."""
        import polars as pl

        row, column = np.divmod(np.arange(self.infected.size), max(len(self.nodes), 1))
        keys = {"step": self.steps[row], "node": label_series(self.nodes).gather(column)}
        rows = pl.DataFrame(keys | {name: getattr(self, name).ravel() for name in COMPARTMENTS})
        return self.clock.dated(rows, time="step")

    def totals(self) -> pl.DataFrame:
        """One row for each step: step, susceptible, infected, recovered."""
        import polars as pl

        totals = {name: getattr(self, f"total_{name}") for name in COMPARTMENTS}
        return self.clock.dated(pl.DataFrame({"step": self.steps} | totals), time="step")


@takes_mu
def integrate(
    network: TemporalNetwork,
    beta: PerEdge,
    mu: Mu,
    model: Method = "cb",
    origin: Origin | None = None,
    steps: Moment | Span | None = None,
    *,
    initial: PerNode | None = None,
    weighting: Weighting = "compound",
    at: Iterable[Moment | Span] | None = None,
    points: int | None = None,
    nodes: Iterable[Any] | None = None,
    totals_only: bool = False,
    tolerance: float = TOLERANCE,
    runs: int = 10_000,
    seed: int = 1,
    threads: int | None = None,
) -> Trajectory:
    """The probability that each node is susceptible, infected or recovered, step by step.

        "ib":  S_l ← S_l·Π_k(1 − Ψ_kl·I_k)
        "cb":  θ_kl ← θ_kl − Ψ_kl·I_kl,  S_kl = z_k·Π_{j≠l} θ_jk,  S_l = z_l·Π_k θ_kl,
               I_kl ← (1−μ_k)(1−Ψ_kl)·I_kl + drop in S_kl
        "mc":  the shares of `runs` simulated outbreaks

    with R_l ← R_l + μ_l·I_l and I = 1 − S − R. CB is exact if the aggregated graph, directions
    ignored, is a tree.

    The outbreak starts from `origin`, one label or several, or from the probability `initial`
    = 1 − z of each node. It is followed for `steps` steps, or else for whole periods until it is
    over: fewer than `tolerance` further cases are expected, and no node that can recover is
    likelier than that to be infected.

    The arrays have a row for step 0 and each later one, and a column for each node. To save memory
    choose steps with `at` or a number of evenly spaced `points`, and `nodes` or `totals_only`.
    `steps` and `at` also take durations such as "90d", and dates.

    >>> pair = TemporalNetwork.from_arrays([0], ["a"], ["b"], directed=False)
    >>> integrate(pair, beta=0.5, mu=0, origin="a", steps=2).infected.tolist()
    [[1.0, 0.0], [1.0, 0.5], [1.0, 0.75]]
    """
    check_choice("model", model, Method)
    setting = Setting.checked(network, weighting, beta, mu, origin, initial)
    timeline = Timeline.checked(network.clock, steps, at, points)
    sampling = Sampling(runs, seed, threads)
    tolerance = probability("tolerance", tolerance, zero=False)
    chosen = _chosen(network, nodes, totals_only)

    def require(rows: float) -> None:
        require_room(
            rows * (len(chosen) + 2) * 24,
            f"A trajectory of {rows:,.0f} steps and {len(chosen):,} nodes",
            "Ask for fewer steps with at= or points=, or for fewer nodes with nodes= or "
            "totals_only=True.",
        )

    def find_end() -> int:
        if model == "mc":
            return setting.last_event(sampling)
        require(timeline.count(_shortest_outbreak(setting, tolerance)))
        integrator = setting.integrator(model)
        integrator.converge(tolerance, recovered=True)
        return integrator.step

    times = timeline.recorded(find_end, require)
    values, totals = np.zeros((3, len(times), len(chosen))), np.zeros((3, len(times)))
    record = Record(times, unsigned(chosen), values, totals)
    if model == "mc":
        _simulate(setting, sampling, timeline.steps, record)
    else:
        setting.integrator(model).run_to(int(times[-1]), record)
    return Trajectory(model, times, network.nodes[chosen], *values, *totals, clock=network.clock)  # type: ignore[misc]


def _chosen(network: TemporalNetwork, nodes: Iterable[Any] | None, totals_only: bool) -> Ints:
    if nodes is None:
        return np.arange(0 if totals_only else network.n_nodes)
    if totals_only:
        raise InputError("Give either nodes or totals_only, not both.")
    positions = (network.index(label) for label in named_nodes(network, nodes))
    return np.array(list(dict.fromkeys(positions)), dtype=np.int64)


def _shortest_outbreak(setting: Setting, tolerance: float) -> float:
    """The steps until the first cases have recovered, a lower bound on an outbreak's length."""
    rate = hazard(setting.mu) * np.ones(setting.network.n_nodes)
    fading = (rate > 0) & (setting.initial > tolerance)
    steps = np.log(setting.initial[fading] / tolerance) / rate[fading]
    return float(steps.max(initial=setting.network.period))


def _simulate(setting: Setting, sampling: Sampling, steps: int | None, record: Record) -> None:
    """Fill `record` by Monte Carlo. Counts are whole, so the threads' order does not matter."""
    column = np.full(setting.network.n_nodes, -1)
    column[record.nodes] = np.arange(len(record.nodes))

    def observe(cases: Cases) -> None:
        columns = column[cases.node]
        for compartment, when in ((0, cases.infected), (2, cases.recovered)):
            row = np.searchsorted(record.at, when)
            seen = row < len(record.at)
            np.add.at(record.totals[compartment], row[seen], 1.0)
            seen &= columns >= 0
            np.add.at(
                record.values[compartment].ravel(), (row * len(record.nodes) + columns)[seen], 1.0
            )

    setting.simulate(sampling, steps, observe)
    for counts, everyone in ((record.values, 1), (record.totals, setting.network.n_nodes)):
        np.cumsum(counts, axis=1, out=counts)
        np.subtract(counts[0], counts[2], out=counts[1])
        np.subtract(everyone * sampling.runs, counts[0], out=counts[0])
        counts /= sampling.runs
