"""The temporal network: dated, weighted, directed contacts between labelled nodes."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epicore.errors import InputError
from epicore.network import components
from epicore.network.arrays import Bools, Floats, Ints, Labels
from epicore.network.calls import check_switch
from epicore.network.clock import UNTIMED, Clock, Moment, Span
from epicore.network.durations import Duration, seconds_in
from epicore.network.labels import as_labels, label_series, number_labels
from epicore.network.reading import Reading

if TYPE_CHECKING:
    import polars as pl

MAX_PERIOD = 2**31 - 1


class _IfPresent(str):
    """The default name of a column, which the frame need not have."""


_WEIGHT = _IfPresent("weight")


@dataclass(frozen=True, eq=False, repr=False)
class TemporalNetwork:
    """Contacts that repeat with a period. Build one with `from_arrays` or `read_network`.

    A *contact* is a (step, source, target) with a weight. An *edge* is a (source, target) with at
    least one contact. Both are directed: an undirected contact is held, and counted, as two.
    Edges are sorted by (source, target) and contacts by (step, edge). All arrays are read-only.
    """

    nodes: Labels
    """Labels, in the order of every per-node array."""
    edge_source: Ints
    edge_target: Ints
    contact_step: Ints
    contact_edge: Ints
    contact_weight: Floats
    period: int
    directed: bool = True
    clock: Clock = UNTIMED
    """What the steps stand for."""
    reading: Reading | None = None
    """How it was read, if it came from `read_network`."""

    def __post_init__(self) -> None:
        if self.clock.period != self.period:
            object.__setattr__(self, "clock", replace(self.clock, period=self.period))
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the defining arrays and none of the cached ones."""
        return type(self), tuple(getattr(self, name) for name in self.__dataclass_fields__)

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
        """A network from one record for each position of the arrays.

        `time` holds whole steps, counted from 0, and `period` defaults to the last step plus one.
        Records with the same step, source and target merge, and their weights add. Self-loops are
        dropped. If not `directed`, a pair listed again at the same step, in either order, is the
        same record, and keeps the largest weight given, unless `add_repeats`. `nodes` adds labels
        that have no contact. `step`, the length of a step such as "1d", lets calls take durations,
        and `start`, the date or time at which step 0 begins, lets them take and give dates.

        >>> TemporalNetwork.from_arrays([0, 0, 2], ["a", "a", "b"], ["b", "b", "a"])
        TemporalNetwork(2 nodes, 2 edges, 2 contacts, period 3)
        """
        check_switch("directed", directed)
        check_switch("add_repeats", add_repeats)
        if isinstance(source, Set | Mapping) or isinstance(target, Set | Mapping):
            raise InputError("source and target must be sequences, with one label for each record.")
        steps = _checked_steps(time)
        sources, targets = as_labels(source), as_labels(target)
        weights = np.ones(len(steps)) if weight is None else _checked_weights(weight)
        if not len(steps) == len(sources) == len(targets) == len(weights):
            raise InputError(
                f"The arrays must have one length, but time has {len(steps)}, source "
                f"{len(sources)}, target {len(targets)} and weight {len(weights)} entries."
            )
        clock = Clock.of(0, start, step)
        period = _checked_period(period, steps, clock)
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
        """A network from checked records whose ends are positions in `nodes`.

        Records of one contact are combined by `merge`. If not `directed`, each record counts for
        both directions.
        """
        proper = source != target
        if not proper.all():
            step, source, target, weight = (a[proper] for a in (step, source, target, weight))
        if not directed:
            step, weight = np.tile(step, 2), np.tile(weight, 2)
            source, target = np.concatenate([source, target]), np.concatenate([target, source])
        size = max(len(nodes), 1)
        pairs, edge = np.unique(source.astype(np.int64) * size + target, return_inverse=True)
        key = step.astype(np.int64) * len(pairs) + edge
        order = np.argsort(key, kind="stable")
        starts = np.flatnonzero(np.diff(key[order], prepend=-1))
        first = order[starts]
        return cls(
            nodes=nodes,
            edge_source=(pairs // size).astype(np.int32),
            edge_target=(pairs % size).astype(np.int32),
            contact_step=step[first].astype(np.int32),
            contact_edge=edge[first].astype(np.int32),
            contact_weight=merge.reduceat(weight[order].astype(np.float64), starts),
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
        """A network from the named columns of a Polars or pandas frame, as by `from_arrays`.

        `time` holds whole steps, or dates. Dates are counted in steps of `step`, by default a day,
        from `start`, by default the earliest; times of day need a `step`. The weights are those of
        the column "weight" if there is one. With `weight=None` each record counts 1.
        """
        from epicore.network import frames

        frame = frames.collected(frame)
        if isinstance(weight, _IfPresent):
            weight = str(weight) if weight in frame.columns else None
        return frames.from_frame(
            frame, time, source, target, weight, directed, period, nodes, start, step
        )

    @staticmethod
    def from_networkx(
        graph: Any, time: str = "time", weight: str | None = "weight", period: int | None = None
    ) -> TemporalNetwork:
        """A network from a NetworkX graph in which each edge is a record with a whole step.

        Parallel edges of one step add their weights, directed or not. Each edge counts 1 if
        `weight` is None, or is "weight" and no edge has it. `period` defaults to the graph's
        attribute "period", and then to the last step plus one.
        """
        from epicore.network import graphs

        return graphs.from_networkx(graph, time, weight, period)

    @staticmethod
    def from_snapshots(graphs: Iterable[Any], weight: str | None = "weight") -> TemporalNetwork:
        """A network from one NetworkX graph for each step. Weights are as in `from_networkx`."""
        from epicore.network.graphs import from_snapshots

        return from_snapshots(graphs, weight)

    @staticmethod
    def from_igraph(
        graph: Any, time: str = "time", weight: str | None = "weight", period: int | None = None
    ) -> TemporalNetwork:
        """As `from_networkx`, for igraph. Labels are the vertices' names, or else their indices."""
        from epicore.network import graphs

        return graphs.from_igraph(graph, time, weight, period)

    @property
    def n_nodes(self) -> int:
        return len(self.nodes)

    @property
    def n_edges(self) -> int:
        return len(self.edge_source)

    @property
    def n_contacts(self) -> int:
        return len(self.contact_step)

    @property
    def edges(self) -> list[tuple[Any, Any]]:
        """The labels (source, target), in the order of every per-edge array and matrix."""
        ends = (self.nodes[end].tolist() for end in (self.edge_source, self.edge_target))
        return list(zip(*ends, strict=True))

    @cached_property
    def contact_source(self) -> Ints:
        return self.edge_source.take(self.contact_edge)

    @cached_property
    def contact_target(self) -> Ints:
        return self.edge_target.take(self.contact_edge)

    @cached_property
    def edge_start(self) -> Ints:
        """Node k's outgoing edges are `edge_start[k]:edge_start[k + 1]`."""
        return np.append(0, np.cumsum(np.bincount(self.edge_source, minlength=self.n_nodes)))

    @cached_property
    def edge_reverse(self) -> Ints:
        """For each edge k→l the position of l→k, or `n_edges` if there is none."""
        return components.reverse_edges(self)

    @cached_property
    def step_start(self) -> Ints:
        """The i-th step that has contacts holds `step_start[i]:step_start[i + 1]`."""
        changes = np.flatnonzero(self.contact_step[1:] != self.contact_step[:-1]) + 1
        return np.concatenate([[0], changes, [self.n_contacts]])[: self.n_contacts + 1]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the labels, contacts and period."""
        digest = hashlib.sha256(repr((self.nodes.tolist(), self.period, self.directed)).encode())
        for name in (
            "edge_source",
            "edge_target",
            "contact_step",
            "contact_edge",
            "contact_weight",
        ):
            digest.update(np.ascontiguousarray(getattr(self, name)).data)
        return digest.hexdigest()

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self.nodes.tolist())}

    def __contains__(self, label: object) -> bool:
        try:
            return label in self._positions
        except TypeError:  # not hashable
            return False

    def index(self, label: Hashable) -> int:
        """The position of a node in `nodes` and in every per-node array."""
        if label in self:
            return self._positions[label]
        hint = f" Its labels are text: write {str(label)!r}." if str(label) in self else ""
        raise InputError(f"The network has no node {label!r}.{hint}")

    def restrict(self, nodes: Bools | None = None, edges: Bools | None = None) -> TemporalNetwork:
        """The part that the masks over nodes and edges select, with the same period."""
        nodes = np.ones(self.n_nodes, dtype=bool) if nodes is None else nodes
        nodes = _checked_mask("nodes", nodes, self.n_nodes)
        kept = nodes[self.edge_source] & nodes[self.edge_target]
        if edges is not None:
            kept &= _checked_mask("edges", edges, self.n_edges)
        if nodes.all() and kept.all():
            return self
        node_position = np.cumsum(nodes, dtype=np.int32) - 1
        edge_position = np.cumsum(kept, dtype=np.int32) - 1
        contacts = np.flatnonzero(kept.take(self.contact_edge))
        return TemporalNetwork(
            nodes=self.nodes[nodes],
            edge_source=node_position[self.edge_source[kept]],
            edge_target=node_position[self.edge_target[kept]],
            contact_step=self.contact_step.take(contacts),
            contact_edge=edge_position.take(self.contact_edge.take(contacts)),
            contact_weight=self.contact_weight.take(contacts),
            period=self.period,
            directed=self.directed,
            clock=self.clock,
            reading=self.reading,
        )

    def during(self, first: Moment | Span, end: Moment | Span) -> TemporalNetwork:
        """All nodes, and the time from `first` to before `end` as a period of its own.

        Each is a step, a date, or a duration since step 0. Time beyond the period has no contacts,
        and causes a warning.
        """
        asked = f"{first!r} to before {end!r}"
        first, end = self.clock.step_of(first, "first"), self.clock.step_of(end, "end")
        dates = f" ({self.clock.spell(0)} to before {self.clock.spell(self.period)})"
        period = f"steps 0 to before {self.period:,}{dates if self.clock.has_dates else ''}"
        if max(first, 0) >= min(end, self.period):
            raise InputError(f"The time from {asked} must hold at least one of the {period}.")
        if first < 0 or end > self.period:
            beyond = f"The time from {asked} goes beyond the {period}"
            warnings.warn(f"{beyond}. The rest counts as time without contacts.", stacklevel=2)
        part = slice(*np.searchsorted(self.contact_step, [first, end]))
        stretch = self.from_positions(
            self.nodes,
            self.contact_step[part] - first,
            self.contact_source[part],
            self.contact_target[part],
            self.contact_weight[part],
            end - first,
        )
        return replace(
            stretch,
            directed=self.directed,  # the contacts already go both ways
            clock=self.clock.during(first, end),
            reading=self.reading,
        )

    def gscc(self) -> TemporalNetwork:
        """The giant strongly connected component of the aggregated graph, with the same period.

        It is the component with most nodes; ties go to most contacts, then to the smallest label.
        A network without a cycle gives one node and no contacts.
        """
        return self.restrict(components.ranked_components(self) == 0)

    def to_polars(self, dates: bool = False) -> pl.DataFrame:
        """One row for each directed contact: step, source, target, weight; with `dates`, time."""
        import polars as pl

        labels = label_series(self.nodes)
        rows = pl.DataFrame(
            {
                "step": self.contact_step,
                "source": labels.gather(self.contact_source),
                "target": labels.gather(self.contact_target),
                "weight": self.contact_weight,
            }
        )
        return rows.with_columns(self.clock.times(self.contact_step)) if dates else rows

    def to_networkx(self) -> Any:
        """A MultiDiGraph or MultiGraph with one edge, with "time" and "weight", for each contact.

        An undirected contact is one edge. The graph's attribute "period" holds the period.
        """
        from epicore.network import graphs

        return graphs.to_networkx(self)

    def to_snapshots(self) -> list[Any]:
        """A NetworkX DiGraph or Graph for each step, with every node, and "weight" on its edges."""
        from epicore.network import graphs

        return graphs.to_snapshots(self)

    def to_igraph(self) -> Any:
        """As `to_networkx`, for igraph. The labels are the vertex attribute "name"."""
        from epicore.network import graphs

        return graphs.to_igraph(self)

    def __repr__(self) -> str:
        return (
            f"TemporalNetwork({self.n_nodes:,} nodes, {self.n_edges:,} edges, "
            f"{self.n_contacts:,} contacts, period {self.period:,})"
        )


def _as_array(values: Any, name: str) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a flat sequence, but holds sequences.") from None


def _checked_mask(name: str, values: Bools, size: int) -> Bools:
    mask: Bools = _as_array(values, name)
    if mask.shape != (size,) or (size and mask.dtype != bool):
        raise InputError(
            f"{name} must hold True or False for each of the {size:,} {name}, not {mask.dtype} of "
            f"shape {mask.shape}. To choose nodes by label, pass np.isin(network.nodes, labels)."
        )
    return mask.astype(bool, copy=False)


def _as_numbers(values: ArrayLike, name: str) -> Floats:
    array = _as_array(values, name)
    if array.ndim == 1 and array.dtype.kind in "iufO":
        try:
            return array.astype(np.float64)
        except (TypeError, ValueError):
            pass
    raise InputError(
        f"{name} must be a flat sequence of numbers, not {array.dtype} of shape {array.shape}."
    )


def _checked_steps(time: ArrayLike) -> Ints:
    steps = _as_numbers(time, "time")
    bad = ~((steps >= 0) & (steps < MAX_PERIOD) & (steps == np.floor(steps)))
    if bad.any():
        raise InputError(
            f"time must hold whole steps from 0 to {MAX_PERIOD - 1:,}, but has {steps[bad][0]:g}. "
            "Subtract the start and divide by the length of a step."
        )
    return steps.astype(np.int32)


def _checked_weights(weight: ArrayLike) -> Floats:
    weights = _as_numbers(weight, "weight")
    bad = ~((weights > 0) & np.isfinite(weights))
    if bad.any():
        raise InputError(
            f"weight must be positive and finite, but has {weights[bad][0]:g}. Drop those records."
        )
    return weights


def _checked_period(period: Any, steps: Ints, clock: Clock) -> int:
    least = int(steps.max(initial=0)) + 1
    if period is None:
        return least
    if seconds_in(period) is not None:
        period = clock.steps_in(period, "period")
    is_number = isinstance(period, int | float | np.integer | np.floating) and period is not True
    if not (is_number and least <= period <= MAX_PERIOD and period == int(period)):
        raise InputError(
            f"period must be a whole number from {least:,}, to cover the last step, "
            f"to {MAX_PERIOD:,}, not {period}."
        )
    return int(period)
