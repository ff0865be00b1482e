"""The records in the graphs of NetworkX and igraph, as the arguments of `from_arrays`."""

import json
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np

from epicore.errors import InputError
from epicore.network.clock import UNTIMED, Clock
from epicore.network.labels import as_labels, name_some, number_labels

Link = tuple[Hashable, Hashable, Mapping[str, Any]]
"""An edge of a foreign graph: source, target and attributes."""
Records = dict[str, Any]

_CLOCK = "epicore_clock"


def networkx_records(
    graph: Any, time: str, weight: str | None, period: int | None
) -> tuple[Records, Clock]:
    _check_networkx(graph, "graph")
    links = list(graph.edges(data=True))
    period = graph.graph.get("period") if period is None else period
    records = _records(
        graph.nodes, links, _values(links, time), weight, graph.is_directed(), period
    )
    return records, _clock(graph.graph.get(_CLOCK))


def snapshot_records(graphs: Iterable[Any], weight: str | None) -> Records:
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
    return _records(nodes, links, steps, weight, directed[0], len(directed))


def igraph_records(
    graph: Any, time: str, weight: str | None, period: int | None
) -> tuple[Records, Clock]:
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
    records = _records(labels, links, _values(links, time), weight, graph.is_directed(), period)
    return records, _clock(graph[_CLOCK] if _CLOCK in graph.attributes() else None)


def graph_attributes(clock: Clock) -> dict[str, Any]:
    """The period, and a clock as text, which every graph format can store."""
    if clock == Clock(clock.period):
        return {"period": clock.period}
    return {"period": clock.period, _CLOCK: json.dumps(asdict(clock), default=str)}


def _clock(text: str | None) -> Clock:
    if text is None:
        return UNTIMED
    try:
        fields = json.loads(text)
        start = fields["start_time"] and datetime.fromisoformat(fields["start_time"])
        return Clock(**fields | {"start_time": start})
    except (ValueError, TypeError, KeyError):
        raise InputError(f"The graph's attribute {_CLOCK!r} is damaged. Remove it.") from None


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


def _records(
    nodes: Iterable[Hashable],
    links: list[Link],
    steps: list[Any],
    weight: str | None,
    directed: bool,
    period: int | None,
) -> Records:
    by_default = isinstance(weight, str) and weight == "weight"
    if by_default and all(data.get("weight") is None for _, _, data in links):
        weight = None
    return {
        "time": steps,
        "source": [link[0] for link in links],
        "target": [link[1] for link in links],
        "weight": None if weight is None else _values(links, weight),
        "directed": directed,
        "period": period,
        "nodes": nodes,
        "add_repeats": True,
    }
