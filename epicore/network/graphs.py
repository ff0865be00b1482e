"""Converting to and from the graphs of NetworkX and igraph.

The functions that read a graph take `TemporalNetwork.from_arrays` as their first argument.
"""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np

from epicore.errors import InputError
from epicore.network.arrays import Network, NetworkArrays
from epicore.network.clock import Clock
from epicore.network.labels import as_labels, name_some, number_labels
from epicore.network.memory import require_room

Link = tuple[Hashable, Hashable, Mapping[str, Any]]
"""An edge of a foreign graph: source, target and attributes."""

_CLOCK = "epicore_clock"
_BYTES_PER_NODE = 350
_BYTES_PER_EDGE = 700
_BYTES_PER_GRAPH = 1000


def to_networkx(network: NetworkArrays) -> Any:
    import networkx as nx

    size = network.n_nodes * _BYTES_PER_NODE + network.n_contacts * _BYTES_PER_EDGE
    require_room(size, "The NetworkX graph", "Use to_igraph or to_polars.")
    graph = (nx.MultiDiGraph if network.directed else nx.MultiGraph)(**_attributes(network))
    graph.add_nodes_from(network.nodes.tolist())
    for step, source, target, weight in _contacts(network, network.nodes):
        graph.add_edge(source, target, time=step, weight=weight)
    return graph


def to_snapshots(network: NetworkArrays) -> list[Any]:
    import networkx as nx

    each = _BYTES_PER_GRAPH + network.n_nodes * _BYTES_PER_NODE
    size = network.period * each + network.n_contacts * _BYTES_PER_EDGE
    require_room(size, f"{network.period:,} snapshots", "Use to_networkx, which makes one graph.")
    labels = network.nodes.tolist()
    graphs = [nx.DiGraph() if network.directed else nx.Graph() for _ in range(network.period)]
    for graph in graphs:
        graph.add_nodes_from(labels)
    for step, source, target, weight in _contacts(network, network.nodes):
        graphs[step].add_edge(source, target, weight=weight)
    return graphs


def to_igraph(network: NetworkArrays) -> Any:
    import igraph

    contacts = list(_contacts(network, np.arange(network.n_nodes)))
    return igraph.Graph(
        n=network.n_nodes,
        edges=[contact[1:3] for contact in contacts],
        directed=network.directed,
        graph_attrs=_attributes(network),
        vertex_attrs={"name": network.nodes.tolist()},
        edge_attrs={"time": [c[0] for c in contacts], "weight": [c[3] for c in contacts]},
    )


def from_networkx(
    from_arrays: Callable[..., Network],
    graph: Any,
    time: str,
    weight: str | None,
    period: int | None,
) -> Network:
    _check_networkx(graph, "graph")
    links = list(graph.edges(data=True))
    period = graph.graph.get("period") if period is None else period
    network = _network(
        from_arrays, graph.nodes, links, _values(links, time), weight, graph.is_directed(), period
    )
    return _with_clock(network, graph.graph.get(_CLOCK))


def from_snapshots(
    from_arrays: Callable[..., Network], graphs: Iterable[Any], weight: str | None
) -> Network:
    import networkx as nx

    if isinstance(graphs, nx.Graph | Mapping) or not isinstance(graphs, Iterable):
        raise InputError(
            f"graphs must be a sequence with one graph for each step, not {type(graphs).__name__}."
        )
    nodes: dict[Hashable, None] = {}
    links: list[Link] = []
    steps: list[int] = []
    directed: list[bool] = []
    for step, graph in enumerate(graphs):
        _check_networkx(graph, f"Snapshot {step}")
        directed.append(graph.is_directed())
        if directed[-1] != directed[0]:
            raise InputError(f"Of snapshots 0 and {step}, one is directed and the other is not.")
        nodes.update(dict.fromkeys(graph))
        # A generator may hand over one graph again and again, changing it in between.
        links += [(source, target, dict(data)) for source, target, data in graph.edges(data=True)]
        steps += [step] * (len(links) - len(steps))
    if not directed:
        raise InputError("There are no snapshots. Give one graph for each step.")
    return _network(from_arrays, nodes, links, steps, weight, directed[0], len(directed))


def from_igraph(
    from_arrays: Callable[..., Network],
    graph: Any,
    time: str,
    weight: str | None,
    period: int | None,
) -> Network:
    import igraph

    if not isinstance(graph, igraph.Graph):
        raise InputError(f"graph must be an igraph graph, not {type(graph).__name__}.")
    named = "name" in graph.vertex_attributes()
    labels = graph.vs["name"] if named else list(range(graph.vcount()))
    if len(number_labels(as_labels(labels))[0]) < len(labels):
        shared = [label for label, count in Counter(labels).items() if count > 1]
        raise InputError(f"Several vertices share a name: {name_some(shared)}.")
    links: list[Link] = [(labels[e.source], labels[e.target], e.attributes()) for e in graph.es]
    if period is None and "period" in graph.attributes():
        period = graph["period"]
    network = _network(
        from_arrays, labels, links, _values(links, time), weight, graph.is_directed(), period
    )
    return _with_clock(network, graph[_CLOCK] if _CLOCK in graph.attributes() else None)


def _attributes(network: NetworkArrays) -> dict[str, Any]:
    """The period, and a clock as text, which every graph format can store."""
    if network.clock == Clock(network.period):
        return {"period": network.period}
    return {"period": network.period, _CLOCK: json.dumps(asdict(network.clock), default=str)}


def _with_clock(network: Network, text: str | None) -> Network:
    if text is None:
        return network
    try:
        fields = json.loads(text)
        start = fields["start_time"] and datetime.fromisoformat(fields["start_time"])
        return network._replace(clock=Clock(**fields | {"start_time": start}))
    except (ValueError, TypeError, KeyError):
        raise InputError(f"The graph's attribute {_CLOCK!r} is damaged. Remove it.") from None


def _contacts(network: NetworkArrays, labels: Any) -> Iterator[tuple[int, Any, Any, float]]:
    """Step, source, target and weight, with an undirected contact listed once."""
    source, target = network.contact_source, network.contact_target
    listed = (source < target) | network.directed
    columns = network.contact_step, labels[source], labels[target], network.contact_weight
    return zip(*(column[listed].tolist() for column in columns), strict=True)


def _check_networkx(graph: Any, name: str) -> None:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"{name} must be a NetworkX graph, not {type(graph).__name__}.")


def _values(links: list[Link], attribute: str) -> list[Any]:
    if not isinstance(attribute, Hashable):
        raise InputError(f"An attribute is given by its name, not by {attribute!r}.")
    values = [data.get(attribute) for _, _, data in links]
    for (source, target, data), value in zip(links, values, strict=True):
        if value is None or isinstance(value, list | tuple | set | np.ndarray):
            others = [name for name in data if data[name] is not None]
            raise InputError(
                f"Edge {(source, target)!r} needs one number as its attribute {attribute!r}. "
                f"It has {name_some([{name: data[name]} for name in others]) or 'no attributes'}."
            )
    return values


def _network(
    from_arrays: Callable[..., Network],
    nodes: Iterable[Hashable],
    links: list[Link],
    steps: list[Any],
    weight: str | None,
    directed: bool,
    period: int | None,
) -> Network:
    if (
        isinstance(weight, str)
        and weight == "weight"
        and all(data.get(weight) is None for _, _, data in links)
    ):
        weight = None
    return from_arrays(
        steps,
        [link[0] for link in links],
        [link[1] for link in links],
        None if weight is None else _values(links, weight),
        directed,
        period,
        nodes=nodes,
        add_repeats=True,
    )
