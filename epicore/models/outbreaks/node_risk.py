"""Risk to single nodes: whether an outbreak reaches them, and when."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from epicore.models.doubts import takes_mu
from epicore.models.outbreaks.mean_field import final_infection
from epicore.models.outbreaks.monte_carlo import Cases
from epicore.models.outbreaks.setup import METHODS, Method, Origin, Sampling, Setting
from epicore.models.parameters import (
    Mu,
    PerEdge,
    PerNode,
    Probability,
    Weighting,
    check_choice,
    probabilities,
)
from epicore.network.arrays import Floats, Ints, Labels
from epicore.network.clock import UNTIMED, Clock
from epicore.network.labels import label_series
from epicore.network.memory import require_room
from epicore.network.temporal import TemporalNetwork

if TYPE_CHECKING:
    import polars as pl

# Below this vulnerability the mean arrival time is mostly rounding and truncation.
_UNREACHED = 1e-9


@dataclass(frozen=True, eq=False)
class NodeRisk:
    """Arrays in the order of `nodes`, under the keys "ib", "cb" and "mc"."""

    nodes: Labels
    vulnerability: Mapping[str, Floats]
    """The probability of ever being infected."""
    arrival: Mapping[str, Floats]
    """The mean step of infection, given that it happens. NaN for a node that is not reached."""
    clock: Clock = field(default=UNTIMED, compare=False, repr=False)

    @property
    def arrival_time(self) -> dict[str, pl.Series]:
        """`arrival` as dates. They are null without dates, and for a node that is not reached."""
        return {model: self.clock.times(steps) for model, steps in self.arrival.items()}

    def to_polars(self) -> pl.DataFrame:
        """One row for each model and node, with the relative deviations (model − MC)/MC.

        With dates, the last column is `arrival_time`.
        """
        import polars as pl

        def rows(model: str) -> pl.DataFrame:
            columns = {}
            for name, values in (("vulnerability", self.vulnerability), ("arrival", self.arrival)):
                known = (values["mc"] > 0) & (model != "mc")
                columns[name] = values[model]
                columns[f"{name}_deviation"] = (
                    values[model] / np.where(known, values["mc"], np.nan) - 1
                )
            keys = {"model": model, "node": label_series(self.nodes)}
            return pl.DataFrame({**keys, **columns}).fill_nan(None)

        table = pl.concat(rows(model) for model in self.vulnerability)
        return self.clock.dated(table, arrival_time="arrival")


@takes_mu
def node_risk(
    network: TemporalNetwork,
    beta: PerEdge,
    mu: Mu,
    origin: Origin | None = None,
    *,
    initial: PerNode | None = None,
    weighting: Weighting = "compound",
    runs: int = 10_000,
    seed: int = 1,
    threads: int | None = None,
) -> NodeRisk:
    """Each node's vulnerability 1 − S(∞) and mean arrival time Σ t·ΔS(t)/(1 − S(∞)).

    Time repeats until the outbreak is over. A node arrives at the first step at which it is
    infectious, so an origin arrives at 0.
    """
    setting = Setting.checked(network, weighting, beta, mu, origin, initial)
    vulnerability: dict[str, Floats] = {}
    arrival: dict[str, Floats] = {}
    for model in METHODS:
        if model == "mc":
            reached, steps = _simulated(setting, Sampling(runs, seed, threads))
        else:
            integrator = setting.integrator(model)
            integrator.converge(1e-3 * _UNREACHED)
            reached, steps = 1 - integrator.state.susceptible[:, 0], integrator.state.arrival
        vulnerability[model] = reached
        arrival[model] = steps / np.where(reached > _UNREACHED, reached, np.nan)
    return NodeRisk(network.nodes, vulnerability, arrival, network.clock)


@dataclass(frozen=True, eq=False)
class Vulnerability:
    """Each node's probability of ever being infected, against β."""

    model: Method
    beta: Floats
    nodes: Labels
    values: Floats
    """By β and node."""

    @property
    def rank(self) -> Ints:
        """By β and node: 1 is the most vulnerable. Values equal to nine decimals share a rank."""
        from scipy.stats import rankdata

        return np.asarray(rankdata(-self.values.round(9), method="min", axis=1), dtype=np.int64)

    def to_polars(self) -> pl.DataFrame:
        """One row for each β and node: model, beta, node, vulnerability, rank."""
        import polars as pl

        row, column = np.divmod(np.arange(self.values.size), len(self.nodes))
        return pl.DataFrame(
            {
                "model": self.model,
                "beta": self.beta[row],
                "node": label_series(self.nodes).gather(column),
                "vulnerability": self.values.ravel(),
                "rank": self.rank.ravel(),
            }
        )


@takes_mu
def vulnerability(
    network: TemporalNetwork,
    beta: Iterable[Probability] | Probability,
    mu: Mu,
    model: Method = "cb",
    *,
    initial: PerNode = 0.2,
    weighting: Weighting = "compound",
    runs: int = 10_000,
    seed: int = 1,
    threads: int | None = None,
) -> Vulnerability:
    """Vulnerability against β when each node starts infected with probability `initial`."""
    check_choice("model", model, Method)
    betas, sampling = probabilities("beta", beta), Sampling(runs, seed, threads)
    setting = Setting.checked(network, weighting, 0.0, mu, None, initial)
    require_room(16 * len(betas) * network.n_nodes, "These curves", "Give fewer values of beta.")
    if model == "mc":
        values = np.array([_simulated(replace(setting, beta=b), sampling)[0] for b in betas])
    else:
        cases = [(value, setting.initial) for value in betas]
        values = final_infection(
            network, model, weighting, setting.mu, cases, by_node=True, threads=threads
        )
    return Vulnerability(model, np.array(betas), network.nodes, values)


def _simulated(setting: Setting, sampling: Sampling) -> tuple[Floats, Floats]:
    """Each node's number of infections and the sum of their steps, both divided by the runs."""
    size = setting.network.n_nodes
    counts, steps = np.zeros(size), np.zeros(size)

    def observe(cases: Cases) -> None:
        counts[:] += np.bincount(cases.node, minlength=size)
        steps[:] += np.bincount(cases.node, cases.infected, size)

    setting.simulate(sampling, observe=observe)
    return counts / sampling.runs, steps / sampling.runs
