"""The part of a region that is analysed: its giant strongly connected component."""

from dataclasses import dataclass

import numpy as np

from epicore.network.arrays import Ints
from epicore.network.components import ranked_components
from epicore.network.temporal import TemporalNetwork


@dataclass(frozen=True, eq=False)
class Core:
    """A network's GSCC, and the other components that are large enough to matter."""

    network: TemporalNetwork
    positions: Ints
    """Where its nodes stand in the network that it was taken from."""
    rivals: TemporalNetwork
    rival_positions: Ints

    @property
    def all_positions(self) -> Ints:
        """Of the giant component and its rivals together, ascending."""
        return np.union1d(self.positions, self.rival_positions)


def extract_core(network: TemporalNetwork, min_nodes: int) -> Core:
    """The GSCC, with the other strong components of at least `min_nodes` nodes as rivals."""
    rank = ranked_components(network)
    giant, rival = rank == 0, (rank > 0) & (np.bincount(rank)[rank] >= min_nodes)
    return Core(
        network.restrict(giant),
        np.flatnonzero(giant),
        network.restrict(rival),
        np.flatnonzero(rival),
    )


def part_of(whole: TemporalNetwork, positions: Ints) -> TemporalNetwork:
    """The nodes at the positions, and the contacts between them."""
    return whole.restrict(np.isin(np.arange(whole.n_nodes), positions))
