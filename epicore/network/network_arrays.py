"""The arrays that hold a network's contacts, and those that follow from them."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from scipy import sparse

from epicore.errors import InputError
from epicore.network.arrays import Bools, Floats, Ints, Labels
from epicore.network.checks import checked_mask
from epicore.network.clock import UNTIMED, Clock
from epicore.network.reading import Reading

Network = TypeVar("Network", bound="NetworkArrays")


@dataclass(frozen=True, eq=False, repr=False)
class NetworkArrays:
    """The base of `TemporalNetwork`, which describes the fields, and builds and converts them."""

    nodes: Labels
    edge_source: Ints
    edge_target: Ints
    contact_step: Ints
    contact_edge: Ints
    contact_weight: Floats
    period: int
    directed: bool = True
    clock: Clock = UNTIMED
    reading: Reading | None = None

    def __post_init__(self) -> None:
        if self.clock.period != self.period:
            object.__setattr__(self, "clock", replace(self.clock, period=self.period))
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the defining arrays and none of the cached ones."""
        return type(self), tuple(getattr(self, name) for name in self.__dataclass_fields__)

    @property
    def n_nodes(self) -> int:
        """The number of holdings, with those that have no contact."""
        return len(self.nodes)

    @property
    def n_edges(self) -> int:
        """The number of directed pairs of holdings that have a contact."""
        return len(self.edge_source)

    @property
    def n_contacts(self) -> int:
        """The number of directed contacts in one period."""
        return len(self.contact_step)

    @property
    def edges(self) -> list[tuple[Any, Any]]:
        """The labels (source, target), in the order of every per-edge array and matrix."""
        ends = (self.nodes[end].tolist() for end in (self.edge_source, self.edge_target))
        return list(zip(*ends, strict=True))

    @cached_property
    def contact_source(self) -> Ints:
        """For each contact, the position of its sender in `nodes`."""
        return self.edge_source.take(self.contact_edge)

    @cached_property
    def contact_target(self) -> Ints:
        """For each contact, the position of its receiver in `nodes`."""
        return self.edge_target.take(self.contact_edge)

    @cached_property
    def edge_start(self) -> Ints:
        """Node k's outgoing edges are `edge_start[k]:edge_start[k + 1]`."""
        return np.append(0, np.cumsum(np.bincount(self.edge_source, minlength=self.n_nodes)))

    @cached_property
    def edge_reverse(self) -> Ints:
        """For each edge k→l the position of l→k, or `n_edges` if there is none."""
        graph = adjacency(self)
        # One merge of sorted rows puts each edge's number beside that of its reverse, if any.
        mirrored = graph.T.tocsr()
        mirrored.data = mirrored.data.astype(np.int64) << 32
        both = (graph + mirrored).data
        mutual = both[(both > 2**32) & (both & (2**32 - 1) > 0)]
        reverse = np.full(self.n_edges, self.n_edges, dtype=np.int32)
        reverse[(mutual & (2**32 - 1)) - 1] = (mutual >> 32) - 1
        return reverse

    @cached_property
    def step_start(self) -> Ints:
        """The i-th step that has contacts holds `step_start[i]:step_start[i + 1]`."""
        changes = np.flatnonzero(self.contact_step[1:] != self.contact_step[:-1]) + 1
        return np.concatenate([[0], changes, [self.n_contacts]])[: self.n_contacts + 1]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the labels, contacts and period."""
        digest = hashlib.sha256(repr((self.nodes.tolist(), self.period, self.directed)).encode())
        contacts = self.contact_step, self.contact_edge, self.contact_weight
        for array in (self.edge_source, self.edge_target, *contacts):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self.nodes.tolist())}

    def __contains__(self, label: object) -> bool:
        try:
            return label in self._positions
        except TypeError:  # not hashable
            return False

    def index(self, label: Hashable) -> int:
        """Find a holding's position in `nodes` and in every per-node array.

        Parameters
        ----------
        label : hashable
            The holding's label.

        Returns
        -------
        int
            The position, counted from 0.

        Raises
        ------
        InputError
            If the network has no such holding.
        """
        if label in self:
            return self._positions[label]
        hint = f" Its labels are text: write {str(label)!r}." if str(label) in self else ""
        raise InputError(f"The network has no node {label!r}.{hint}")

    def restrict(self, nodes: Bools | None = None, edges: Bools | None = None) -> Self:
        """Keep only some holdings or some edges.

        Parameters
        ----------
        nodes : numpy.ndarray of bool, optional
            For each of `nodes`, whether to keep it. By default all are kept.
        edges : numpy.ndarray of bool, optional
            For each of `edges`, whether to keep it. By default all between kept nodes are.

        Returns
        -------
        TemporalNetwork
            The selected part, with the same period.

        Raises
        ------
        InputError
            If a mask does not hold True or False for each node or edge.

        Examples
        --------
        >>> from epicore import TemporalNetwork
        >>> chain = TemporalNetwork.from_arrays([0, 1], "ab", "bc")
        >>> chain.restrict(np.isin(chain.nodes, ["a", "b"])).edges
        [('a', 'b')]
        """
        nodes = np.ones(self.n_nodes, dtype=bool) if nodes is None else nodes
        nodes = checked_mask("nodes", nodes, self.n_nodes)
        kept = nodes[self.edge_source] & nodes[self.edge_target]
        if edges is not None:
            kept &= checked_mask("edges", edges, self.n_edges)
        if nodes.all() and kept.all():
            return self
        node_position = np.cumsum(nodes, dtype=np.int32) - 1
        edge_position = np.cumsum(kept, dtype=np.int32) - 1
        contacts = np.flatnonzero(kept.take(self.contact_edge))
        return replace(
            self,
            nodes=self.nodes[nodes],
            edge_source=node_position[self.edge_source[kept]],
            edge_target=node_position[self.edge_target[kept]],
            contact_step=self.contact_step.take(contacts),
            contact_edge=edge_position.take(self.contact_edge.take(contacts)),
            contact_weight=self.contact_weight.take(contacts),
        )


def with_contacts(network: Network, contacts: Bools | slice) -> Network:
    """The network with all its nodes, only those contacts, and the edges that still have one."""
    edge, used = network.contact_edge[contacts], np.zeros(network.n_edges, dtype=bool)
    used[edge] = True
    return replace(
        network,
        edge_source=network.edge_source[used],
        edge_target=network.edge_target[used],
        contact_step=network.contact_step[contacts],
        contact_edge=(np.cumsum(used, dtype=np.int32) - 1).take(edge),
        contact_weight=network.contact_weight[contacts],
    )


def adjacency(network: NetworkArrays) -> sparse.csr_array:
    """The aggregated graph, with edge e at [source, target] stored as e + 1."""
    numbers = np.arange(1, network.n_edges + 1, dtype=np.int32)
    return sparse.csr_array(
        (numbers, network.edge_target, network.edge_start.astype(np.int32)),
        shape=(network.n_nodes, network.n_nodes),
    )
