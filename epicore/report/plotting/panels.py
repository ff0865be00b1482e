"""Finding one of the report's own panels, in a run's database or in one made for a network."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from epicore.errors import InputError
from epicore.network.temporal import TemporalNetwork
from epicore.report.blocks import Draw
from epicore.report.briefing.picture import picture
from epicore.report.briefing.words import Words
from epicore.report.files import file_stems
from epicore.report.page import section_makers
from epicore.report.plotting.results import PlotRequest
from epicore.report.sections.network import network_panels
from epicore.report.source import Source
from epicore.report.text import TimeUnit
from epicore.store.connections import open_memory
from epicore.store.graph import NODE_COLUMNS, Graph
from epicore.store.schema import migrate, utc_now
from epicore.store.sharing.extracts import open_run
from epicore.store.writing import write_graph, write_run

_NEEDS = {
    "net-flux": "nodes that receive more than they send, which only a directed network can have",
    "inter-event-times": "a node with contacts at two different steps",
    "flow-map": "coordinates= for two nodes that are in contact, at different places",
    "net-flux-map": "coordinates= for two or more places, and a node with a net flux",
    "region-flows": "regions= with a contact between two regions",
    "region-shares": "regions= with two or more regions that have contacts",
}


def run_figure(database: Path, run_id: int | None, name: str | None, unit: TimeUnit | None) -> Draw:
    """The panel whose files in the report's folder of figures have this name, or else the first."""
    names: list[str] = []
    with open_run(database, run_id) as connection:
        for own, draw in _figures(Source(connection, chosen_unit=unit)):
            names.append(next(stem for stem in file_stems(own) if stem not in names))
            if name in (None, names[-1]):
                return draw
    raise InputError(f"The run has no figure {name!r}. Its figures are {', '.join(names)}.")


def _figures(source: Source) -> Iterator[tuple[str, Draw]]:
    for make in section_makers():
        yield from make(source).figures()
    if (words := Words(source)).wholes:
        opening = picture(words)
        yield opening.name, opening.draw


def network_figure(network: TemporalNetwork, request: PlotRequest) -> Draw:
    if not network.n_contacts:
        raise InputError("The network has no contacts, so there is nothing to draw.")
    graph = _graph(network, request)
    with open_memory() as connection:
        _write_as_run(connection, graph, asdict(network.clock))
        source = Source(connection, chosen_unit=None if request.clock.has_dates else request.unit)
        for panel in network_panels(source):
            if panel.name == request.kind:
                return panel.draw
    raise InputError(f"The figure {request.kind!r} needs {_NEEDS[request.kind]}.")


def _write_as_run(connection: DuckDBPyConnection, graph: Graph, clock: dict[str, Any]) -> None:
    """The views show the latest finished run, so the graph gets one without results."""
    migrate(connection, Path("memory"), comments=False)
    run = {"name": "", "status": "finished", "synthetic": False, "study": "{}", "versions": "{}"}
    times = dict.fromkeys(("started_at", "finished_at"), utc_now())
    graph_id = write_graph(connection, graph, clock)
    write_run(connection, {**run, **times, "seed": 0, "graph_id": graph_id}, [])


def _graph(network: TemporalNetwork, request: PlotRequest) -> Graph:
    """Positions stand in for the labels, which need not be text. No figure shows them."""
    regions = _by_node(network, "regions", request.regions)
    x, y = _points(_by_node(network, "coordinates", request.coordinates)).T
    facts = {
        "node": [f"{position:010}" for position in range(network.n_nodes)],
        "region": [None if region is None else str(region) for region in regions],
        "x": x,
        "y": y,
    }
    nodes = pl.DataFrame(facts, {name: NODE_COLUMNS[name] for name in facts}, nan_to_null=True)
    edge, weight = network.contact_edge, network.contact_weight
    edges = {
        "source_index": network.edge_source,
        "target_index": network.edge_target,
        "contacts": np.bincount(edge, minlength=network.n_edges),
        "weight": np.bincount(edge, weight, network.n_edges),
    }
    return Graph(
        nodes.with_row_index("node_index"),
        pl.DataFrame(edges).with_row_index("edge_index"),
        pl.DataFrame({"step": network.contact_step, "edge_index": edge, "weight": weight}),
        network.period,
        network.directed,
    )


def _by_node(network: TemporalNetwork, name: str, given: Any) -> list[Any]:
    """The mapping's value for each node, or None for a node that it lacks."""
    if given is None:
        return [None] * network.n_nodes
    if not isinstance(given, Mapping) or not any(label in network for label in given):
        example = network.nodes[:1].tolist()[0]
        raise InputError(f"{name} takes a mapping whose keys are nodes, such as {example!r}.")
    return [given.get(label) for label in network.nodes.tolist()]


def _points(pairs: list[Any]) -> Any:
    try:
        filled = [(None, None) if pair is None else pair for pair in pairs]
        return np.array(filled, dtype=np.float64).reshape(len(pairs), 2)
    except (TypeError, ValueError):
        raise InputError("coordinates takes two numbers for a node, as (lon, lat).") from None
