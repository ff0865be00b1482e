"""The arrays that the network and the models share."""

from typing import Any, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from epicore.network.clock import Clock

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Labels = NDArray[Any]


class NetworkArrays(Protocol):
    """The members of `TemporalNetwork` that are used by the modules which it imports."""

    @property
    def nodes(self) -> Labels: ...
    @property
    def edge_source(self) -> Ints: ...
    @property
    def edge_target(self) -> Ints: ...
    @property
    def edge_start(self) -> Ints: ...
    @property
    def edge_reverse(self) -> Ints: ...
    @property
    def contact_step(self) -> Ints: ...
    @property
    def contact_edge(self) -> Ints: ...
    @property
    def contact_source(self) -> Ints: ...
    @property
    def contact_target(self) -> Ints: ...
    @property
    def contact_weight(self) -> Floats: ...
    @property
    def n_nodes(self) -> int: ...
    @property
    def n_edges(self) -> int: ...
    @property
    def n_contacts(self) -> int: ...
    @property
    def period(self) -> int: ...
    @property
    def directed(self) -> bool: ...
    @property
    def clock(self) -> Clock: ...

    def restrict(self, nodes: Bools | None = None, edges: Bools | None = None) -> Self: ...
    def _replace(self, **fields: Any) -> Self: ...


Network = TypeVar("Network", bound=NetworkArrays)


def with_contacts(network: Network, contacts: Bools | slice) -> Network:
    """The network with all its nodes, only those contacts, and the edges that still have one."""
    edge, used = network.contact_edge[contacts], np.zeros(network.n_edges, dtype=bool)
    used[edge] = True
    return network._replace(
        edge_source=network.edge_source[used],
        edge_target=network.edge_target[used],
        contact_step=network.contact_step[contacts],
        contact_edge=(np.cumsum(used, dtype=np.int32) - 1).take(edge),
        contact_weight=network.contact_weight[contacts],
    )


def unsigned(positions: Ints) -> Ints:
    """Positions as read-only uint32, for which kernels need no check for negative indices."""
    view = positions.view(np.uint32) if positions.itemsize == 4 else positions.astype(np.uint32)
    view.flags.writeable = False
    return view
