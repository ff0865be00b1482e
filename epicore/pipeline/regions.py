"""Splitting the graph by region, and finding each region's core."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.models.spectral.thresholds import NO_CYCLE, reach
from epicore.network.arrays import Ints
from epicore.network.components import components_by_igraph, split
from epicore.network.cores import Core, extract_core
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.jobs import note_rows
from epicore.store.graph import Graph
from epicore.store.writing import Tables

UNSPLIT = "all"


@dataclass(frozen=True, eq=False)
class Region:
    """A region, or the unsplit network, with its core."""

    name: str
    positions: Ints
    """Where the region's nodes stand in the graph."""
    network: TemporalNetwork
    """All contacts within it."""
    core: Core
    skipped: str | None
    """Why the region is not analysed."""
    outlook: str | None = None
    """For a region that is not analysed, how far a case could reach and what to try."""

    @property
    def core_positions(self) -> Ints:
        return self.positions[self.core.positions]


def extract_regions(graph: Graph, listed: list[str], min_nodes: int) -> list[Region]:
    """The unsplit network, then by name each region that has a node or is in `listed`."""
    names = sorted({*listed, *graph.nodes["region"].drop_nulls().unique()})
    if UNSPLIT in names:
        raise InputError(
            f"A region is called {UNSPLIT!r}, which stands for the unsplit network. Rename it."
        )
    network = graph.network
    regions = [_region(UNSPLIT, np.arange(network.n_nodes), network, min_nodes)]
    number = graph.nodes["region"].cast(pl.Enum(names)).cat.physical().cast(pl.Int32)
    parts = split(network, number.fill_null(-1).to_numpy(), len(names))
    return regions + [
        _region(name, *part, min_nodes) for name, part in zip(names, parts, strict=True)
    ]


def region_tables(graph: Graph, regions: list[Region]) -> Tables:
    """The rows of `region_networks`, and a warning about nodes that are in no region."""
    rows = [
        {
            "region": region.name,
            "nodes": region.core.network.n_nodes,
            "edges": region.core.network.n_edges,
            "contacts": region.core.network.n_contacts,
            "analysed": region.skipped is None,
            "reason": region.skipped,
            "region_nodes": len(region.positions),
            "region_contacts": region.network.n_contacts,
            "outlook": region.outlook,
        }
        for region in regions
    ]
    warnings = []
    unplaced = graph.nodes.filter(pl.col("region").is_null())["node"].to_list()
    if unplaced and len(regions) > 1:
        counts = {"count": len(unplaced), "nodes": graph.nodes.height}
        warnings.append(Finding("no_region", None, first=unplaced[:5], **counts))
    return {
        "region_networks": pl.DataFrame(
            rows, schema_overrides=dict.fromkeys(("reason", "outlook"), pl.String)
        ),
        "notes": note_rows(warnings),
    }


def _region(name: str, positions: Ints, network: TemporalNetwork, min_nodes: int) -> Region:
    core = extract_core(network, min_nodes, components_by_igraph)
    skipped = outlook = None
    if core.network.n_edges == 0:
        skipped, outlook = f"no threshold: {NO_CYCLE}", reach(network)
    elif core.network.n_nodes < min_nodes:
        skipped = f"too small to analyse: its core has fewer than {min_nodes} nodes"
        outlook = (
            f"{reach(network)} For its thresholds set min_nodes = {core.network.n_nodes} under "
            "[model], or read a longer stretch of time."
        )
    return Region(name, positions, network, core, skipped, outlook)
