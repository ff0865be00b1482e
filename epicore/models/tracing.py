"""Contact tracing: who can reach whom along contacts that follow each other in time."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.models.kernels.chains import count_reaching
from epicore.network.arrays import Ints, Labels
from epicore.network.calls import checked_call
from epicore.network.clock import UNTIMED, Clock, Moment, Span
from epicore.network.labels import as_labels, label_series
from epicore.network.temporal import TemporalNetwork
from epicore.results import Result

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Reached:
    """A holding in a trace, with a path of fewest moves that links it to the traced holding.

    Attributes
    ----------
    node : label
        The holding.
    step : int
        Forward, the earliest arrival over all paths; backward, the latest departure.
    path : tuple
        The holdings on the path in the direction of the moves, both ends included.
    path_steps : tuple of int
        The step of each move. A longer path may be quicker, so `step` need not be among them.
    clock : Clock
        The dates of the steps.
    """

    node: Any
    step: int
    path: tuple[Any, ...]
    path_steps: tuple[int, ...]
    clock: Clock = field(default=UNTIMED, compare=False, repr=False)

    @property
    def time(self) -> date | None:
        """When `step` begins, or None without dates."""
        return self.clock.time_at(self.step)

    @property
    def path_times(self) -> tuple[date | None, ...]:
        """When each of `path_steps` begins, or None for each without dates."""
        return tuple(map(self.clock.time_at, self.path_steps))

    @property
    def moves(self) -> int:
        """The number of moves on the path."""
        return len(self.path_steps)


class _Window:
    """The dates of a result that covers the steps `start` to `end`."""

    start: int
    end: int
    clock: Clock

    @property
    def start_time(self) -> date | None:
        """When the first recorded step of the window begins, or None without dates."""
        return self.clock.time_at(max(self.start, 0))

    @property
    def end_time(self) -> date | None:
        """When the last recorded step of the window begins, or None without dates."""
        return self.clock.time_at(min(self.end, self.clock.period - 1))


@dataclass(frozen=True, repr=False)
class Trace(_Window, Result):
    """The holdings that could have infected `root`, and those that it could have infected.

    Attributes
    ----------
    root : label
        The holding that was traced.
    start, end : int
        The first and the last step of the window.
    same_step : bool
        Whether a path may take several moves within one step.
    backward, forward : tuple of Reached
        The possible sources and the holdings at risk, sorted by moves and then in node order.
    clock : Clock
        The dates of the steps.
    """

    root: Any
    start: int
    end: int
    same_step: bool
    backward: tuple[Reached, ...] = field(repr=False)
    forward: tuple[Reached, ...] = field(repr=False)
    clock: Clock = field(default=UNTIMED, compare=False, repr=False)

    def to_polars(self) -> pl.DataFrame:
        """One row for each direction and holding.

        Returns
        -------
        polars.DataFrame
            The columns root, direction, node, moves, via, step, path and path_steps, and with dates
            time and path_times. `via` is the holding's neighbour on the path. Paths of labels that
            are neither all text nor all integers are Python objects.
        """
        rows = self.backward + self.forward
        vias = [row.path[1] for row in self.backward] + [row.path[-2] for row in self.forward]
        kind = label_series(as_labels([self.root, *(row.node for row in rows)])).dtype
        path_kind = pl.Object if kind == pl.Object else pl.List(kind)
        directions = ["backward"] * len(self.backward) + ["forward"] * len(self.forward)
        table = pl.DataFrame(
            [
                pl.Series("root", [self.root] * len(rows), kind),
                pl.Series("direction", directions, pl.String),
                pl.Series("node", [row.node for row in rows], kind),
                pl.Series("moves", [row.moves for row in rows], pl.Int32),
                pl.Series("via", vias, kind),
                pl.Series("step", [row.step for row in rows], pl.Int32),
                pl.Series("path", [list(row.path) for row in rows], path_kind),
                pl.Series("path_steps", [list(row.path_steps) for row in rows], pl.List(pl.Int32)),
            ]
        )
        if not self.clock.has_dates:
            return table
        times = self.clock.times(table["step"])
        paths = pl.Series([list(row.path_times) for row in rows], dtype=pl.List(times.dtype))
        return table.with_columns(time=times, path_times=paths)

    def _summary(self) -> dict[str, object]:
        counts = {"backward": len(self.backward), "forward": len(self.forward)}
        return self._pick("root", "start", "end") | counts


@dataclass(frozen=True, eq=False, repr=False)
class ContactChains(_Window, Result):
    """For each holding, the number of its direct partners and of all holdings linked to it.

    Attributes
    ----------
    nodes : array
        The labels, in the order of the other arrays.
    in_degree, out_degree : array of int
        The number of holdings that it received from, and sent to, in the window.
    ingoing_chain, outgoing_chain : array of int
        The number of holdings that could have infected it, and that it could have infected.
    start, end : int
        The first and the last step of the window.
    same_step : bool
        Whether a path may take several moves within one step.
    clock : Clock
        The dates of the steps.
    """

    nodes: Labels
    in_degree: Ints
    out_degree: Ints
    ingoing_chain: Ints
    outgoing_chain: Ints
    start: int
    end: int
    same_step: bool
    clock: Clock = field(default=UNTIMED, compare=False, repr=False)

    def to_polars(self) -> pl.DataFrame:
        """One row for each holding.

        Returns
        -------
        polars.DataFrame
            The columns node, in_degree, out_degree, ingoing_chain and outgoing_chain.
        """
        counts = ("in_degree", "out_degree", "ingoing_chain", "outgoing_chain")
        return pl.DataFrame({"node": label_series(self.nodes), **self._pick(*counts)})

    def _summary(self) -> dict[str, object]:
        ingoing, outgoing = self.ingoing_chain.max(), self.outgoing_chain.max()
        return {"nodes": len(self.nodes), "largest_ingoing": ingoing, "largest_outgoing": outgoing}


@checked_call
def trace(
    network: TemporalNetwork,
    holding: Hashable,
    start: Moment | Span = 0,
    end: Moment | Span | None = None,
    same_step: bool = True,
) -> Trace:
    """Find the holdings that could have infected a holding, and those it could have infected.

    A path follows moves forward in time within the window, and time does not repeat.

    Parameters
    ----------
    holding : label
        The holding to trace. It is not listed in the result.

    Returns
    -------
    Trace
        The holdings found backward and forward, each with a path.

    Raises
    ------
    InputError
        If the holding is unknown, or the window has no contact.

    Examples
    --------
    >>> import epicore
    >>> network = epicore.TemporalNetwork.from_arrays([0, 1, 1], ["a", "b", "c"], ["b", "c", "d"])
    >>> epicore.trace(network, "a", 0, 1).forward[-1]
    Reached(node='d', step=1, path=('a', 'b', 'c', 'd'), path_steps=(0, 1, 1))
    """
    clock, labels = network.clock, network.nodes.tolist()
    start, end = _steps(clock, start, end)
    root = network.index(holding)
    step, source, target, _ = window_contacts(network, start, end)
    backward = tuple(
        Reached(row.node, -row.step, row.path[::-1], tuple(-s for s in row.path_steps[::-1]), clock)
        for row in _search(clock, labels, root, -step, target, source, same_step)
    )
    forward = _search(clock, labels, root, step, source, target, same_step)
    return Trace(labels[root], start, end, same_step, backward, forward, clock)


@checked_call
def contact_chains(
    network: TemporalNetwork,
    start: Moment | Span = 0,
    end: Moment | Span | None = None,
    same_step: bool = True,
) -> ContactChains:
    """Count, for every holding, its direct partners and the holdings that a trace would find.

    Returns
    -------
    ContactChains
        The degrees, and the ingoing and outgoing chains [1]_: the numbers of holdings that `trace`
        lists backward and forward.

    Raises
    ------
    InputError
        If the window has no contact.

    References
    ----------
    .. [1] Nöremark and Widgren (2014), BMC Veterinary Research 10, 71.

    Examples
    --------
    >>> import epicore
    >>> network = epicore.TemporalNetwork.from_arrays([0, 1, 1], ["a", "b", "c"], ["b", "c", "d"])
    >>> epicore.contact_chains(network, 0, 1, same_step=False).outgoing_chain.tolist()
    [2, 1, 1, 0]
    """
    start, end = _steps(network.clock, start, end)
    step, source, target, edge = window_contacts(network, start, end)
    edges, size = np.unique(edge), network.n_nodes
    return ContactChains(
        nodes=network.nodes,
        in_degree=np.bincount(network.edge_target[edges], minlength=size),
        out_degree=np.bincount(network.edge_source[edges], minlength=size),
        ingoing_chain=count_reaching(size, step, source, target, same_step),
        outgoing_chain=count_reaching(size, -step, target, source, same_step),
        start=start,
        end=end,
        same_step=same_step,
        clock=network.clock,
    )


def _steps(clock: Clock, start: Moment | Span, end: Moment | Span | None) -> tuple[int, int]:
    last = clock.period - 1 if end is None else clock.step_of(end, "end", last=True)
    return clock.step_of(start, "start"), last


def window_contacts(network: TemporalNetwork, start: int, end: int) -> tuple[Ints, ...]:
    """The step, source, target and edge of each contact. Raises `InputError` if there is none."""
    clock, final = network.clock, network.period - 1

    def when(step: int) -> str:
        with suppress(OverflowError):  # a step beyond the calendar
            if clock.has_dates:
                return clock.spell(step)
        return f"step {step}"

    dates = f" ({when(0)} to {when(final)})" if clock.has_dates else ""
    covered = f"The network covers steps 0 to {final}{dates}."
    if end < start:
        raise InputError(
            f"The window ends at {when(end)}, before it starts at {when(start)}. {covered}"
        )
    first = int(np.searchsorted(network.contact_step, start, "left"))
    stop = int(np.searchsorted(network.contact_step, end, "right"))
    if first == stop:
        raise InputError(
            f"The window from {when(start)} to {when(end)} holds no contact. {covered}"
        )
    columns = network.contact_source, network.contact_target, network.contact_edge
    return network.contact_step[first:stop].astype(np.int64), *(c[first:stop] for c in columns)


def _search(
    clock: Clock, labels: list[Any], root: int, step: Ints, tail: Ints, head: Ints, same_step: bool
) -> tuple[Reached, ...]:
    """The nodes that `root` reaches, found by a breadth-first search in rounds of one move.

    After round k, `arrival` is the earliest arrival in at most k moves. A node's path is the one by
    which it is first found. The search goes on from it again whenever it is reached at an earlier
    step.
    """
    order = np.argsort(tail, kind="stable")
    step, tail, head = step[order], tail[order], head[order]
    tail_start = np.searchsorted(tail, np.arange(len(labels) + 1))
    arrival = np.full(len(labels), _NEVER)
    arrival[root] = step.min() - 1
    front: dict[int, tuple[tuple[Any, ...], tuple[int, ...]]] = {root: ((labels[root],), ())}
    shortest = {}
    while front:
        senders = np.fromiter(front, np.int64)
        lengths = tail_start[senders + 1] - tail_start[senders]
        offsets = np.repeat(tail_start[senders + 1] - np.cumsum(lengths), lengths)
        moves = offsets + np.arange(len(offsets))
        in_time = step[moves] >= arrival[tail[moves]] + (0 if same_step else 1)
        moves = moves[in_time & (step[moves] < arrival[head[moves]])]
        moves = moves[np.lexsort((tail[moves], step[moves], head[moves]))]
        best = moves[np.diff(head[moves], prepend=-1) != 0]
        arrival[head[best]] = step[best]
        front = {
            node: ((*front[via][0], labels[node]), (*front[via][1], when))
            for node, via, when in zip(*(a[best].tolist() for a in (head, tail, step)), strict=True)
        }
        shortest.update({node: path for node, path in front.items() if node not in shortest})
    return tuple(Reached(labels[n], int(arrival[n]), *path, clock) for n, path in shortest.items())
