"""The temporal network: dated, weighted, directed contacts between labelled nodes."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from epicore.docstrings import documented
from epicore.errors import InputError
from epicore.findings import Finding
from epicore.network.arrays import Bools, Floats, Ints, Labels
from epicore.network.checks import (
    check_switch,
    checked_period,
    checked_steps,
    checked_weights,
)
from epicore.network.clock import Clock, Moment, Span
from epicore.network.components import ranked_components
from epicore.network.durations import Duration
from epicore.network.graphs import (
    graph_attributes,
    igraph_records,
    networkx_records,
    snapshot_records,
)
from epicore.network.labels import as_labels, label_series, number_labels
from epicore.network.memory import require_room
from epicore.network.network_arrays import NetworkArrays, with_contacts
from epicore.results import Result

if TYPE_CHECKING:
    import polars as pl


class _IfPresent(str):
    """The default name of a column, which the frame need not have."""


_WEIGHT = _IfPresent("weight")
_BYTES_PER_NODE, _BYTES_PER_EDGE, _BYTES_PER_GRAPH = 350, 700, 1000  # in NetworkX


@dataclass(frozen=True, eq=False, repr=False)
class TemporalNetwork(NetworkArrays, Result):
    """Who had contact with whom and when, over a period that is taken to repeat.

    Build one with `read_network`, `from_frame` or `from_arrays`.

    A *contact* is a (step, source, target) with a weight, such as the animals moved from one
    holding to another on one day. An *edge* is a (source, target) with at least one contact. Both
    are directed: an undirected contact is held, and counted, as two. Edges are sorted by
    (source, target) and contacts by (step, edge). All arrays are read-only.

    Attributes
    ----------
    nodes : numpy.ndarray
        The labels of the holdings, in the order of every per-node array.
    edge_source, edge_target : numpy.ndarray of int
        For each edge, the positions of its sender and its receiver in `nodes`.
    contact_step : numpy.ndarray of int
        For each contact, its step, counted from 0.
    contact_edge : numpy.ndarray of int
        For each contact, the position of its edge.
    contact_weight : numpy.ndarray of float
        For each contact, its weight, such as a number of animals.
    period : int
        The number of steps after which the contacts repeat.
    directed : bool
        Whether infection passes only from source to target.
    clock : Clock
        The dates or times that the steps stand for.
    reading : Reading or None
        What the weights count and what is in doubt, if the network came from `read_network`.

    Examples
    --------
    >>> trade = TemporalNetwork.from_arrays([0, 1], ["farm", "market"], ["market", "dealer"])
    >>> trade.edges
    [('farm', 'market'), ('market', 'dealer')]
    """

    @classmethod
    def from_arrays(
        cls,
        time: ArrayLike,
        source: Iterable[Hashable],
        target: Iterable[Hashable],
        weight: ArrayLike | None = None,
        directed: bool = True,
        period: Span | None = None,
        *,
        nodes: Iterable[Hashable] = (),
        add_repeats: bool = False,
        start: str | date | None = None,
        step: Duration | None = None,
    ) -> TemporalNetwork:
        """Build a network from arrays that hold one record at each position.

        Records with the same step, source and target merge, and their weights add. Records from a
        holding to itself are dropped.

        Parameters
        ----------
        time : array_like of int
            The whole step of each record, counted from 0.
        source, target : sequence of hashable
            The labels of the sending and the receiving holding.
        weight : array_like of float, optional
            A positive weight for each record, such as the animals moved. By default 1.
        directed : bool, default True
            If False, a contact goes both ways. A pair that is listed again at the same step, in
            either order, is then the same record, and keeps the largest weight given.
        period : int, str or timedelta, optional
            The steps, or the duration, after which the contacts repeat. By default it is the
            last step plus one.
        nodes : iterable of hashable, optional
            Further labels, of holdings that may have no contact.
        add_repeats : bool, default False
            If True, the weights of an undirected pair that is listed again add up.
        start : str or date, optional
            The date or time at which step 0 begins. It needs `step`, and lets calls take and
            give dates.
        step : str or timedelta, optional
            The length of a step, such as "1d". It lets calls take durations.

        Returns
        -------
        TemporalNetwork
            The merged contacts.

        Raises
        ------
        InputError
            If the arrays differ in length, or a step, weight, label or the period is unusable.

        Examples
        --------
        >>> TemporalNetwork.from_arrays([0, 0, 2], ["a", "a", "b"], ["b", "b", "a"])
        TemporalNetwork(2 nodes, 2 edges, 2 contacts, period 3)
        """
        check_switch("directed", directed)
        check_switch("add_repeats", add_repeats)
        if isinstance(source, Set | Mapping) or isinstance(target, Set | Mapping):
            raise InputError("source and target must be sequences, with one label for each record.")
        steps = checked_steps(time)
        sources, targets = as_labels(source), as_labels(target)
        weights = np.ones(len(steps)) if weight is None else checked_weights(weight)
        if not len(steps) == len(sources) == len(targets) == len(weights):
            raise InputError(
                f"The arrays must have one length, but time has {len(steps)}, source "
                f"{len(sources)}, target {len(targets)} and weight {len(weights)} entries."
            )
        clock = Clock.of(0, start, step)
        period = checked_period(period, steps, clock)
        labels, (_, tail, head) = number_labels(as_labels(nodes), sources, targets)
        merge = np.add if directed or add_repeats else np.maximum
        network = cls.from_positions(labels, steps, tail, head, weights, period, directed, merge)
        return replace(network, clock=clock)

    @classmethod
    def from_positions(
        cls,
        nodes: Labels,
        step: Ints,
        source: Ints,
        target: Ints,
        weight: Floats,
        period: int,
        directed: bool = True,
        merge: np.ufunc = np.add,
    ) -> TemporalNetwork:
        """Build a network from records whose holdings are already numbered.

        Nothing is checked, so prefer `from_arrays` for your own data.

        Parameters
        ----------
        nodes : numpy.ndarray
            The distinct labels.
        step : numpy.ndarray of int
            The step of each record, from 0 to before `period`.
        source, target : numpy.ndarray of int
            The positions of each record's ends in `nodes`.
        weight : numpy.ndarray of float
            The positive weight of each record.
        period : int
            The number of steps after which the contacts repeat.
        directed : bool, default True
            If False, each record counts for both directions.
        merge : numpy.ufunc, default numpy.add
            How the weights of the records of one contact are combined.

        Returns
        -------
        TemporalNetwork
            The merged contacts, without dates.
        """
        proper = source != target
        if not proper.all():
            step, source, target, weight = (a[proper] for a in (step, source, target, weight))
        if not directed:
            step, weight = np.tile(step, 2), np.tile(weight, 2)
            source, target = np.concatenate([source, target]), np.concatenate([target, source])
        size = max(len(nodes), 1)
        order, new = _in_runs(source.astype(np.int64) * size + target, "quicksort")
        first, edge = order[new], np.empty(len(order), dtype=np.int32)
        edge[order] = np.cumsum(new, dtype=np.int32) - 1
        edge_source, edge_target = source[first].astype(np.int32), target[first].astype(np.int32)
        del order, first  # a national year's arrays are large
        order, new = _in_runs(step.astype(np.int64) * len(edge_source) + edge, "stable")
        weight = merge.reduceat(weight[order].astype(np.float64, copy=False), np.flatnonzero(new))
        order = order[new]
        return cls(
            nodes=nodes,
            edge_source=edge_source,
            edge_target=edge_target,
            contact_step=step[order].astype(np.int32, copy=False),
            contact_edge=edge[order],
            contact_weight=weight,
            period=period,
            directed=directed,
        )

    @staticmethod
    def from_frame(
        frame: Any,
        time: str = "time",
        source: str = "source",
        target: str = "target",
        weight: str | None = _WEIGHT,
        directed: bool = True,
        period: Span | None = None,
        nodes: Iterable[Hashable] = (),
        *,
        start: str | date | None = None,
        step: Duration | None = None,
    ) -> TemporalNetwork:
        """Build a network from a table with one record in each row.

        Records merge as in `from_arrays`.

        Parameters
        ----------
        frame : polars.DataFrame, polars.LazyFrame or pandas.DataFrame
            The records.
        time : str, default "time"
            The column of dates, or of whole steps counted from 0. Times of day need a `step`.
        source, target : str, default "source" and "target"
            The columns of the sending and the receiving holding.
        weight : str or None, optional
            The column of weights, such as animals moved. By default it is "weight", if there is
            such a column. With None each record counts 1.
        directed : bool, default True
            If False, a contact goes both ways.
        period : int, str or timedelta, optional
            The steps, or the duration, after which the contacts repeat. By default it is the
            last step plus one.
        nodes : iterable of hashable, optional
            Further labels, of holdings that may have no contact.
        start : str or date, optional
            When step 0 begins. For a column of dates it is by default the earliest.
        step : str or timedelta, optional
            The length of a step, such as "1h". For a column of dates it is by default a day.

        Returns
        -------
        TemporalNetwork
            The merged contacts.

        Raises
        ------
        InputError
            If a column is missing, has empty cells or holds unusable values.

        Warns
        -----
        UserWarning
            If contacts are undirected, and only some are listed in both directions.

        Examples
        --------
        >>> import polars as pl
        >>> days = [date(2024, 3, 1), date(2024, 3, 7)]
        >>> moves = pl.DataFrame({"time": days, "source": ["a", "b"], "target": ["b", "c"]})
        >>> TemporalNetwork.from_frame(moves)
        TemporalNetwork(3 nodes, 2 edges, 2 contacts, period 7)
        """
        from epicore.network import frames

        frame = frames.collected(frame)
        if isinstance(weight, _IfPresent):
            weight = str(weight) if weight in frame.columns else None
        build = partial(TemporalNetwork.from_arrays, directed=directed, nodes=nodes)
        times, sources, targets, weights = frames.columns(frame, time, source, target, weight, step)
        if not times.dtype.is_temporal():
            steps = times.to_numpy()
            network = build(steps, sources, targets, weights, period=period, start=start, step=step)
            if not directed:
                frames.check_mirrors(TemporalNetwork.from_arrays(steps, sources, targets))
            return network
        step = step or "1d"
        clock, steps, moment = frames.in_steps(times, start, step)
        if not directed:
            frames.check_mirrors(TemporalNetwork.from_arrays(moment, sources, targets))
        if not directed and len(np.unique(steps)) < len(steps):
            # A pair that is listed twice at one moment counts once. Its later records in the same
            # step are new contacts, whose weights add.
            fine = build(moment, sources, targets, weights)
            moment, sources, targets, weights = fine._listed_once(fine.nodes)
            build = partial(build, nodes=fine.nodes, add_repeats=True)
        network = build(steps[moment], sources, targets, weights, period=period, step=step)
        return replace(network, clock=clock)

    @staticmethod
    @documented
    def from_networkx(
        graph: Any, time: str = "time", weight: str | None = "weight", period: int | None = None
    ) -> TemporalNetwork:
        """Build a network from a NetworkX graph in which each edge is one record.

        Parallel edges of one step add their weights, whether the graph is directed or not.

        Parameters
        ----------
        graph : networkx.Graph
            The contacts. The network is directed if the graph is.

        Returns
        -------
        TemporalNetwork
            The contacts, with every node of the graph.

        Raises
        ------
        InputError
            If an edge lacks its step or its weight, or has an unusable one.
        """
        records, clock = networkx_records(graph, time, weight, period)
        return replace(TemporalNetwork.from_arrays(**records), clock=clock)

    @staticmethod
    @documented
    def from_snapshots(graphs: Iterable[Any], weight: str | None = "weight") -> TemporalNetwork:
        """Build a network from one NetworkX graph for each step.

        Parameters
        ----------
        graphs : iterable of networkx.Graph
            The contacts of step 0, step 1 and so on. Their number is the period.

        Returns
        -------
        TemporalNetwork
            The contacts, with every node of any graph.

        Raises
        ------
        InputError
            If there is no graph, only some are directed, or a weight is unusable.
        """
        return TemporalNetwork.from_arrays(**snapshot_records(graphs, weight))

    @staticmethod
    @documented
    def from_igraph(
        graph: Any, time: str = "time", weight: str | None = "weight", period: int | None = None
    ) -> TemporalNetwork:
        """Build a network from an igraph graph in which each edge is one record.

        Parallel edges of one step add their weights, whether the graph is directed or not.
        The labels are the vertices' names, or else their indices.

        Parameters
        ----------
        graph : igraph.Graph
            The contacts. The network is directed if the graph is.

        Returns
        -------
        TemporalNetwork
            The contacts, with every node of the graph.

        Raises
        ------
        InputError
            If an edge lacks its step or its weight, or has an unusable one.
        """
        records, clock = igraph_records(graph, time, weight, period)
        return replace(TemporalNetwork.from_arrays(**records), clock=clock)

    def during(self, first: Moment | Span, end: Moment | Span) -> TemporalNetwork:
        """Keep only the contacts of a stretch of time, as a period of its own.

        Parameters
        ----------
        first : int, str, date or timedelta
            Where the stretch begins: a step, a date, or a duration since step 0.
        end : int, str, date or timedelta
            The first step after the stretch, given in the same way.

        Returns
        -------
        TemporalNetwork
            All the nodes, and the contacts from `first` to before `end`.

        Raises
        ------
        InputError
            If the stretch holds no step of the period.

        Warns
        -----
        UserWarning
            If the stretch goes beyond the period. The time beyond has no contacts.

        Examples
        --------
        >>> TemporalNetwork.from_arrays([0, 5], "ab", "bc").during(4, 6)
        TemporalNetwork(3 nodes, 1 edges, 1 contacts, period 2)
        """
        asked = f"{first!r} to before {end!r}"
        first, end = self.clock.step_of(first, "first"), self.clock.step_of(end, "end")
        dates = f" ({self.clock.spell(0)} to before {self.clock.spell(self.period)})"
        period = f"steps 0 to before {self.period:,}{dates if self.clock.has_dates else ''}"
        if max(first, 0) >= min(end, self.period):
            raise InputError(f"The time from {asked} must hold at least one of the {period}.")
        if first < 0 or end > self.period:
            warnings.warn(Finding("beyond_the_period", asked=asked, period=period), stacklevel=2)
        stretch = with_contacts(self, slice(*np.searchsorted(self.contact_step, [first, end])))
        return replace(
            stretch,
            contact_step=stretch.contact_step - first,
            period=end - first,
            clock=self.clock.during(first, end),
            reading=self.reading
            and replace(self.reading, first_step=self.reading.first_step + first),
        )

    def gscc(self) -> TemporalNetwork:
        """Keep the core: the largest group of holdings that can all reach one another.

        Returns
        -------
        TemporalNetwork
            The core, with the same period. Without a cycle it has one node and no contacts.

        Notes
        -----
        This is the giant strongly connected component of the aggregated graph, which ignores the
        order of the contacts. It is the component with most nodes; ties go to most contacts, and
        then to the smallest label.

        Examples
        --------
        >>> TemporalNetwork.from_arrays([0, 1, 1], "abb", "bac").gscc().nodes.tolist()
        ['a', 'b']
        """
        return self.restrict(ranked_components(self) == 0)

    def to_polars(self, dates: bool = False, *, once: bool = False) -> pl.DataFrame:
        """List the contacts in a table.

        Parameters
        ----------
        dates : bool, default False
            Whether to add the column `time`, which says when each step begins.
        once : bool, default False
            Whether to list an undirected contact in one row, and not once for each direction. Use
            it for a table that you will edit: a contact stays as long as either of its rows does.

        Returns
        -------
        polars.DataFrame
            One row for each directed contact, with step, source, target and weight.
        """
        import polars as pl

        check_switch("once", once)
        labels = label_series(self.nodes)
        rows = pl.DataFrame(
            {
                "step": self.contact_step,
                "source": labels.gather(self.contact_source),
                "target": labels.gather(self.contact_target),
                "weight": self.contact_weight,
            }
        )
        rows = rows.with_columns(self.clock.times(self.contact_step)) if dates else rows
        if once and not self.directed:
            return rows.filter(self.contact_source < self.contact_target)
        return rows

    def to_networkx(self) -> Any:
        """Convert to one NetworkX graph, with an edge for each contact.

        Returns
        -------
        networkx.MultiDiGraph or networkx.MultiGraph
            Its edges have "time" and "weight", and an undirected contact is one edge. The graph's
            attribute "period" holds the period.

        Raises
        ------
        InputError
            If the result would not fit in memory.
        """
        import networkx as nx

        size = self.n_nodes * _BYTES_PER_NODE + self.n_contacts * _BYTES_PER_EDGE
        require_room(size, "The NetworkX graph", "Use to_igraph or to_polars.")
        graph = (nx.MultiDiGraph if self.directed else nx.MultiGraph)(
            **graph_attributes(self.clock)
        )
        graph.add_nodes_from(self.nodes.tolist())
        for step, source, target, weight in _rows(self._listed_once(self.nodes)):
            graph.add_edge(source, target, time=step, weight=weight)
        return graph

    def to_snapshots(self) -> list[Any]:
        """Convert to one NetworkX graph for each step.

        Returns
        -------
        list of networkx.DiGraph or networkx.Graph
            Each graph has every node, and "weight" on its edges.

        Raises
        ------
        InputError
            If the result would not fit in memory.
        """
        import networkx as nx

        each = _BYTES_PER_GRAPH + self.n_nodes * _BYTES_PER_NODE
        size = self.period * each + self.n_contacts * _BYTES_PER_EDGE
        require_room(size, f"{self.period:,} snapshots", "Use to_networkx, which makes one graph.")
        labels = self.nodes.tolist()
        graphs = [nx.DiGraph() if self.directed else nx.Graph() for _ in range(self.period)]
        for graph in graphs:
            graph.add_nodes_from(labels)
        for step, source, target, weight in _rows(self._listed_once(self.nodes)):
            graphs[step].add_edge(source, target, weight=weight)
        return graphs

    def to_igraph(self) -> Any:
        """Convert to one igraph graph, with an edge for each contact.

        Returns
        -------
        igraph.Graph
            It has the attributes of `to_networkx`, and the labels as the vertex attribute "name".
        """
        import igraph

        step, source, target, weight = self._listed_once(np.arange(self.n_nodes))
        return igraph.Graph(
            n=self.n_nodes,
            edges=list(_rows([source, target])),
            directed=self.directed,
            graph_attrs=graph_attributes(self.clock),
            vertex_attrs={"name": self.nodes.tolist()},
            edge_attrs={"time": step.tolist(), "weight": weight.tolist()},
        )

    def _listed_once(self, labels: Labels) -> list[Any]:
        """The contacts' steps, sources, targets and weights, with each undirected one once."""
        source, target = self.contact_source, self.contact_target
        listed = (source < target) | self.directed
        columns = self.contact_step, labels[source], labels[target], self.contact_weight
        return [column[listed] for column in columns]

    def __repr__(self) -> str:
        return (
            f"TemporalNetwork({self.n_nodes:,} nodes, {self.n_edges:,} edges, "
            f"{self.n_contacts:,} contacts, period {self.period:,})"
        )


def _in_runs(keys: Ints, kind: Literal["quicksort", "stable"]) -> tuple[Ints, Bools]:
    """The order that sorts the keys, and in that order whether each is the first of its value."""
    order = np.argsort(keys, kind=kind)
    keys, new = keys[order], np.ones(len(keys), dtype=bool)
    new[1:] = keys[1:] != keys[:-1]
    return order, new


def _rows(columns: list[Any]) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)
