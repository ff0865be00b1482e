"""The critical recovery probability: how fast cases must be found to stop a given disease."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from epicore.models.crossing import Crossing, Family
from epicore.models.parameters import (
    Model,
    PerEdge,
    Weighting,
    check_choice,
    per_edge,
    transmission_tables,
)
from epicore.models.propagator import Propagator, Rates
from epicore.models.thresholds import independent_loops
from epicore.network.arrays import Floats
from epicore.network.calls import checked_call
from epicore.network.components import cyclic_parts
from epicore.network.temporal import TemporalNetwork

if TYPE_CHECKING:
    import polars as pl

_SMALLEST_MU = 1e-12


@dataclass(frozen=True)
class CriticalMu:
    """Outbreaks die out above `mu`.

    It is None if they always do ("no_threshold"), or if they spread even when every case recovers
    after one step ("uncontainable").
    """

    mu: float | None
    status: Literal["found", "no_threshold", "uncontainable"]
    model: Model

    def to_polars(self) -> pl.DataFrame:
        import polars as pl

        return pl.DataFrame([asdict(self)], schema_overrides={"mu": pl.Float64})


@checked_call
def critical_mu(
    network: TemporalNetwork, beta: PerEdge, model: Model = "cb", weighting: Weighting = "compound"
) -> CriticalMu:
    """The μ, the same for all nodes and at least 1e-12, at which the spectral radius is 1.

    >>> pair = TemporalNetwork.from_arrays([0], ["a"], ["b"], directed=False)
    >>> round(critical_mu(pair, beta=0.25, model="ib").mu, 6)
    0.25
    """
    check_choice("model", model, Model)
    check_choice("weighting", weighting, Weighting)
    betas = per_edge(network, "beta", beta) * np.ones(network.n_edges)
    pairs = network.edge_source.astype(np.int64) * network.n_nodes + network.edge_target
    best = math.inf  # of −log μ
    for nodes, part in cyclic_parts(network, edges=betas > 0):
        if model == "cb" and independent_loops(part) < 2:
            continue
        own = np.searchsorted(
            pairs, nodes[part.edge_source] * network.n_nodes + nodes[part.edge_target]
        )
        classes, psi = transmission_tables(part, [betas[own]], weighting)
        # A mean-field start: recovery as fast as a node sends infection on.
        sent = psi[classes.of_contact, 0].sum() / (part.n_nodes * part.period)
        family = Family(
            rates=partial(_rates, psi.ravel()),
            start=-math.log(min(0.5, max(sent, _SMALLEST_MU))),
            lowest=0.0,
            highest=-math.log(_SMALLEST_MU),
        )
        crossing = Crossing(Propagator(part, model, classes), family, 1e-8)
        if best == math.inf or crossing.reaches_one(best):
            best = min(best, crossing.find())
        if best == -math.inf:
            return CriticalMu(None, "uncontainable", model)
    if best == math.inf:
        return CriticalMu(None, "no_threshold", model)
    return CriticalMu(math.exp(-best), "found", model)


def _rates(psi: Floats, x: float) -> Rates:
    return Rates(psi, math.exp(-x))
