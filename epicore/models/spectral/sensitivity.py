"""Each contact's share of the risk at the threshold, and its sums by node, edge and step."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epicore.errors import InputError, SolverError
from epicore.models.doubts import takes_mu
from epicore.models.parameters import Model, Mu, Weighting, check_names
from epicore.models.spectral.eigensolver import ArnoldiRadius, NotConverged, leading_pair
from epicore.models.spectral.propagator import Rates
from epicore.models.spectral.root_search import RootSearch
from epicore.models.spectral.thresholds import Threshold, search_threshold
from epicore.network.arrays import Floats, Ints
from epicore.network.labels import label_series
from epicore.network.temporal import TemporalNetwork

if TYPE_CHECKING:
    import polars as pl

_RESIDUAL = 1e-6


class NoThreshold(InputError):
    """The question presumes a threshold, and the network has none."""

    threshold: Threshold | None = None
    """The answer of `threshold`, with its `reason` and its `outlook`."""

    @classmethod
    def of(cls, found: Threshold, consequence: str) -> NoThreshold:
        error = cls(f"There is no threshold, {consequence}: {found.reason}.")
        error.threshold = found
        return error


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Shares of the risk. Each of the arrays sums to 1."""

    network: TemporalNetwork
    model: Model
    beta: float
    """The threshold at which they are taken."""
    _component: tuple[Ints, TemporalNetwork]
    _shares: Floats

    @cached_property
    def by_node(self) -> Floats:
        """In the order of `network.nodes`. Each contact counts half for each of its ends."""
        nodes, part = self._component
        shares = np.zeros(self.network.n_nodes)
        for end in (part.edge_source, part.edge_target):
            shares[nodes] += np.bincount(end, self._by_own_edge, part.n_nodes) / 2
        return shares

    @cached_property
    def by_edge(self) -> Floats:
        """In the order of `network.edges`."""
        shares = np.zeros(self.network.n_edges)
        shares[self._own_edges] = self._by_own_edge
        return shares

    @cached_property
    def by_contact(self) -> Floats:
        """In the order of `network.to_polars()`."""
        shares = np.zeros(self.network.n_contacts)
        shares[self._own_edges[self.network.contact_edge]] = self._shares
        return shares

    @cached_property
    def by_step(self) -> Floats:
        """For each step of the period."""
        steps = self._component[1].contact_step
        return np.asarray(np.bincount(steps, self._shares, self.network.period), np.float64)

    def over_time(self) -> pl.DataFrame:
        """One row for each step that holds a share: step, share, and with dates, time."""
        import polars as pl

        steps = np.flatnonzero(self.by_step)
        rows = pl.DataFrame({"step": steps, "share": self.by_step[steps]})
        return self.network.clock.dated(rows, time="step")

    def by_region(self, region_of: Mapping[Any, Hashable]) -> dict[Hashable, float]:
        """`by_node`, summed over each region. Nodes that the mapping lacks count under None."""
        check_names("region_of", region_of)
        shares: dict[Hashable, float] = {}
        for node, share in zip(self.network.nodes.tolist(), self.by_node.tolist(), strict=True):
            shares[region_of.get(node)] = shares.get(region_of.get(node), 0.0) + share
        return shares

    def to_polars(self) -> pl.DataFrame:
        """One row for each node, largest share first: node, share."""
        import polars as pl

        order = np.argsort(-self.by_node, kind="stable")
        nodes = label_series(self.network.nodes[order])
        return pl.DataFrame({"node": nodes, "share": self.by_node[order]})

    @cached_property
    def _by_own_edge(self) -> Floats:
        part = self._component[1]
        return np.asarray(np.bincount(part.contact_edge, self._shares, part.n_edges), np.float64)

    @cached_property
    def _own_edges(self) -> Any:
        inside = np.zeros(self.network.n_nodes, dtype=bool)
        inside[self._component[0]] = True
        return inside[self.network.edge_source] & inside[self.network.edge_target]


@takes_mu
def sensitivity(
    network: TemporalNetwork, mu: Mu, model: Model = "cb", weighting: Weighting = "compound"
) -> Sensitivity:
    """How much of the risk runs over each contact: ∂log ρ/∂log Ψ at the threshold, normalised.

    It is the contact's flux on a forward pass from the right eigenvector times its worth on a
    backward pass from the left one. Lowering Ψ by 1% on contacts that hold a share s raises the
    threshold s times as much as lowering it by 1% everywhere. Only the strong component that sets
    the threshold has shares. With μ for each node a CB share can be negative.

    Raises `NoThreshold`, an `InputError`, if the network has no threshold.

    >>> pair = TemporalNetwork.from_arrays([0, 1, 1], "abb", "bac")
    >>> sensitivity(pair, mu=0.1, model="ib").by_node.round(6).tolist()
    [0.5, 0.5, 0.0]
    """
    found, critical = search_threshold(network, mu, model, weighting)
    if found.beta is None or critical is None:
        raise NoThreshold.of(found, "and so no risk to share out")
    return shares_at(network, found.beta, *critical)


def shares_at(
    network: TemporalNetwork, beta: float, nodes: Ints, search: RootSearch
) -> Sensitivity:
    """The shares, from the search that found the threshold on the component of `nodes`."""
    propagator, rates = search.propagator, search.family.rates(math.log(beta))
    if not propagator.stays_finite(rates.mu):
        raise InputError(
            "Shares of the risk need a period of at most about 600 infectious periods, and "
            "mu below 1. Use a shorter window."
        )
    right = search.eigenvector
    if right is None:
        right = _eigenvector(search, rates, backwards=False)
    shares = propagator.derivatives(rates, right, _eigenvector(search, rates, backwards=True))
    if search.family.monotone:  # no contact can lower the risk, so a negative share is rounding
        np.maximum(shares, 0, out=shares)
    if not 0 < (total := shares.sum()) < math.inf:
        raise SolverError("The shares of the risk did not converge.")
    shares /= total
    return Sensitivity(network, propagator.model, beta, (nodes, propagator.network), shares)


def _eigenvector(search: RootSearch, rates: Rates, backwards: bool) -> Floats:
    with suppress(NotConverged):
        radius = ArnoldiRadius(search.propagator, backwards)
        for _ in range(5):  # each call stops early while it is far from ρ = 1
            if abs(radius(rates, _RESIDUAL)) < 1e-3 and radius.residual <= _RESIDUAL:
                return radius.vector
    propagator = search.propagator
    return leading_pair(propagator.unscaled(rates, backwards), propagator.size, 1e-9)[1]
