"""Regions as decisions must see them: with every strong component that matters."""

from dataclasses import replace

from epicore.network.cores import Core, part_of
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.regions import Region


def with_rivals(whole: TemporalNetwork, region: Region) -> Region:
    """The region with a core that also holds its other components of at least `min_nodes` nodes."""
    if not len(region.core.rival_positions):
        return region
    positions, none = region.core.all_positions, region.core.positions[:0]
    network = part_of(whole, region.positions[positions])
    return replace(region, core=Core(network, positions, part_of(network, none), none))
