"""What can be closed in a network: its holdings, or its links."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from epicore.models.sensitivity import Sensitivity
from epicore.network.arrays import Bools, Floats, Ints
from epicore.network.temporal import TemporalNetwork

Close = Literal["holdings", "links"]


class Closable:
    """Items are nodes or edges, by position. An undirected link is the first of its two edges."""

    def __init__(self, network: TemporalNetwork, close: Close) -> None:
        self.network = network
        self.links = close == "links"
        self.size = network.n_edges if self.links else network.n_nodes

    @cached_property
    def _item_of_edge(self) -> Ints:
        edges = np.arange(self.network.n_edges)
        return edges if self.network.directed else np.minimum(edges, self.network.edge_reverse)

    def apart_from(self, holdings: Iterable[Any]) -> Bools:
        """The items that touch none of the holdings. An unknown one raises `InputError`."""
        network = self.network
        free = np.ones(network.n_nodes, dtype=bool)
        free[[network.index(label) for label in holdings]] = False
        if not self.links:
            return free
        is_item = self._item_of_edge == np.arange(self.size)
        return np.asarray(is_item & free[network.edge_source] & free[network.edge_target])

    def open_edges(self, items: Sequence[int] | Ints) -> Bools:
        """The edges that remain when the items are closed."""
        network, open_ = self.network, np.ones(self.size, dtype=bool)
        open_[np.asarray(items, dtype=np.int64)] = False
        if self.links:
            return open_[self._item_of_edge]
        return np.asarray(open_.take(network.edge_source) & open_.take(network.edge_target))

    def without(self, items: Sequence[int] | Ints) -> TemporalNetwork:
        """The network with all its nodes, and without the items' contacts."""
        return self.network.restrict(edges=self.open_edges(items))

    def shares(self, sensitivity: Sensitivity) -> Floats:
        """Each item's share, from the sensitivity of a network that `without` gave."""
        if not self.links:
            return sensitivity.by_node.copy()
        edges = np.searchsorted(_pairs(self.network), _pairs(sensitivity.network))
        return np.asarray(
            np.bincount(self._item_of_edge[edges], sensitivity.by_edge, self.size), np.float64
        )

    def simple_scores(self, seed: int) -> dict[str, Any]:
        """What one would rank by without a model. A link's degree is its source's in-degree times
        its target's out-degree.
        """
        network, size = self.network, self.network.n_nodes
        source, target = network.edge_source, network.edge_target
        volume = np.bincount(network.contact_edge, network.contact_weight, network.n_edges)
        sends, receives = np.bincount(source, minlength=size), np.bincount(target, minlength=size)
        degree = receives[source] * sends[target] if self.links else sends + receives
        if not self.links:
            volume = np.bincount(source, volume, size) + np.bincount(target, volume, size)
        return {
            "degree": degree,
            "volume": volume,
            "random": np.random.default_rng(seed).random(self.size),
        }

    def labels(self, items: Sequence[int]) -> tuple[Any, ...]:
        nodes, chosen = self.network.nodes, np.asarray(items, dtype=np.int64)
        if not self.links:
            return tuple(nodes[chosen].tolist())
        ends = (
            nodes[end[chosen]].tolist()
            for end in (self.network.edge_source, self.network.edge_target)
        )
        return tuple(zip(*ends, strict=True))

    def positions(self, labels: Iterable[Any]) -> Ints:
        """Of those of the labels that the network has."""
        network = self.network
        if not self.links:
            return np.array(
                [network.index(label) for label in labels if label in network], np.int64
            )
        wanted = [
            network.index(source) * network.n_nodes + network.index(target)
            for source, target in labels
            if source in network and target in network
        ]
        return self._item_of_edge[np.isin(_pairs(network), wanted)]


def _pairs(network: TemporalNetwork) -> Ints:
    return network.edge_source.astype(np.int64) * network.n_nodes + network.edge_target
