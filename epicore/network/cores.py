"""The part of a region that is analysed: its giant strongly connected component."""

from dataclasses import dataclass

import numpy as np

from epicore.network.arrays import Ints
from epicore.network.components import Finder, components_by_scipy, ranked_components
from epicore.network.temporal import TemporalNetwork

FEWEST_IN_A_CORE = 27
"""With fewer nodes, an outbreak uses up a strong component before a threshold means much."""


@dataclass(frozen=True, eq=False)
class Core:
    """A network's GSCC, and the other components that are large enough to matter."""

    network: TemporalNetwork
    positions: Ints
    """The positions of its nodes in the network that it was taken from."""
    minor_positions: Ints

    @property
    def all_positions(self) -> Ints:
        """The positions of the nodes of the giant and the minor components, ascending."""
        return np.union1d(self.positions, self.minor_positions)


def extract_core(
    network: TemporalNetwork, min_nodes: int, find: Finder = components_by_scipy
) -> Core:
    """The GSCC, and the other strong components of at least `min_nodes` nodes."""
    rank = ranked_components(network, find)
    giant, minor = rank == 0, (rank > 0) & (np.bincount(rank)[rank] >= min_nodes)
    return Core(network.restrict(giant), np.flatnonzero(giant), np.flatnonzero(minor))


def part_of(whole: TemporalNetwork, positions: Ints) -> TemporalNetwork:
    """The nodes at the positions, and the contacts between them."""
    return whole.restrict(np.isin(np.arange(whole.n_nodes), positions))
