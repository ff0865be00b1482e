"""Array types shared by the network and the models."""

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


def unsigned(positions: Ints) -> Ints:
    """Positions as read-only uint32, for which kernels need no check for negative indices."""
    view = positions.view(np.uint32) if positions.itemsize == 4 else positions.astype(np.uint32)
    view.flags.writeable = False
    return view
