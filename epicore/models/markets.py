"""Markets as places that animals pass through, and not as holdings that stay infected."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.models.parameters import named_nodes, node_mask
from epicore.network.arrays import Bools, Floats, Ints
from epicore.network.calls import checked_call
from epicore.network.clock import Clock, Span
from epicore.network.durations import DAY, seconds_in
from epicore.network.labels import label_series, name_some
from epicore.network.memory import require_room
from epicore.network.temporal import TemporalNetwork
from epicore.results import Result

_BYTES_A_CONTACT = 150
_MOST_MARKETS_IN_A_ROW = 20
_ROUNDING = 1e-9  # of a sum of many shares of animals
# A likely market sends on half of what it receives within three days, among several partners.
_SHORT_STAY, _SENT_ON, _FEWEST_PARTNERS = 3 * DAY, 0.5, 5
_BEYOND_CHANCE, _HUB = 1.5, 5
_MUCH_OF_THE_TRADE, _MOST_CANDIDATES = 0.25, 2000
_BATCH = 2**22  # contacts that are worked on at one time
_MOVE = ("step", "source", "target", "weight")


@dataclass(frozen=True, eq=False, repr=False)
class MarketMatches(Result):
    """A network without its markets, and what became of the animals that passed through them.

    Attributes
    ----------
    network : TemporalNetwork
        The direct contacts. The markets are still among its nodes, without any contact.
    stay : int
        The longest stay, in steps.
    flows : polars.DataFrame
        The table of `to_polars`.
    """

    network: TemporalNetwork
    stay: int
    flows: pl.DataFrame

    def to_polars(self) -> pl.DataFrame:
        """One row for each market, in animals or whatever the weights count.

        Returns
        -------
        polars.DataFrame
            The columns node; arrived and departed, from and to holdings; followed, mixed and
            unmatched_arrivals, which add up to arrived; unmatched_departures; and between_markets,
            the moves to another market that could not be followed.
        """
        return self.flows

    def describe(self) -> str:
        """Say what was matched and what was left out.

        Returns
        -------
        str
            One or two sentences, which name no holding.
        """
        total = self.flows.drop("node").sum().row(0, named=True)
        return Finding(
            "markets_left_out" if self._left_out else "markets_matched",
            markets=self.flows.height,
            counted=self.network.reading.weight if self.network.reading else "animals",
            stay=self.network.clock.duration(self.stay) if self.stay else "the same step",
            **total,
        )

    @property
    def _left_out(self) -> float:
        return float(self.flows.select("^unmatched.*$", "between_markets").to_numpy().sum())

    def _summary(self) -> dict[str, object]:
        return {"markets": self.flows.height, "stay": self.stay, "left_out": self._left_out}


@checked_call
def bypass_markets(
    network: TemporalNetwork, markets: Hashable | Iterable[Any], stay: Span = 3
) -> TemporalNetwork:
    """Replace each market by direct contacts from its suppliers to its customers.

    The models treat a market as a farm: infectious for weeks, unable to pass anything on within a
    step, and immune after one outbreak. Bypassing it leaves out infection between lots at the
    market, but lets animals move on at once, so either reading can be the graver. Compute both.
    The new contacts carry shares of animals, so do not use them with `weighting="none"`, which
    would count each in full.

    Parameters
    ----------
    network : TemporalNetwork
        Directed movements, whose weights count animals.

    Returns
    -------
    TemporalNetwork
        The same nodes, in which the markets have no contact.

    Raises
    ------
    InputError
        If a market is not in the network, or the new contacts would not fit into memory.

    Warns
    -----
    UserWarning
        If some animals cannot be matched. `match_markets` counts them for each market.

    Notes
    -----
    If the network was read from rows that name the animal, each is followed, also from market to
    market. Otherwise an arrival A→M at step t and a departure M→B at t′, at most `stay` later, give
    A→B at t with the weight w_in·w_out/max(W_out, W_in). Here W_out is all that leaves M in
    [t, t + stay], and W_in all that reaches it in [t′ − stay, t′]. Animals that return to A, and
    unnamed ones that move between two markets, give no contact.

    Examples
    --------
    >>> import epicore
    >>> trade = epicore.TemporalNetwork.from_arrays([0, 1, 1], "aMM", "Mbc", weight=[4, 3, 1])
    >>> epicore.bypass_markets(trade, "M", stay=1).to_polars().rows()
    [(0, 'a', 'b', 3.0), (0, 'a', 'c', 1.0)]
    """
    matches = match_markets(network, markets, stay)
    if matches._left_out:
        warnings.warn(matches.describe(), stacklevel=3)
    return matches.network


@checked_call
def match_markets(
    network: TemporalNetwork, markets: Hashable | Iterable[Any], stay: Span = 3
) -> MarketMatches:
    """Bypass markets as `bypass_markets` does, and account for every animal.

    Parameters
    ----------
    network : TemporalNetwork
        Directed movements, whose weights count animals.

    Returns
    -------
    MarketMatches
        The new network, and each market's matched and unmatched animals.

    Examples
    --------
    >>> import epicore
    >>> trade = epicore.TemporalNetwork.from_arrays([0, 1], "aM", "Mb", weight=[5, 3])
    >>> epicore.match_markets(trade, "M", stay=1)
    MarketMatches(markets=1, stay=1, left_out=2)
    """
    if not network.directed:
        raise InputError("Animals pass through a market one way, but the network is undirected.")
    stay = min(_steps_of_stay(network.clock, stay), network.period)
    is_market = _market_mask(network, markets)
    moves = _moves(network)
    touching = is_market[network.contact_source] | is_market[network.contact_target]
    followed, rest, mixable = _follow(network, moves.filter(touching), is_market, stay)
    from_market, to_market = (is_market[rest[end].to_numpy()] for end in ("source", "target"))
    arrivals = rest.filter(~from_market & mixable[rest["target"].to_numpy()])
    departures = rest.filter(~to_market & mixable[rest["source"].to_numpy()])
    mixed = _mix(arrivals, departures, stay, network.period)
    new = pl.concat([moves.filter(~touching), followed.select(_MOVE), mixed.select(_MOVE)])
    step, source, target, weight = (column.to_numpy() for column in new)
    direct = TemporalNetwork.from_positions(
        network.nodes, step, source, target, weight, network.period
    )

    def total(rows: pl.DataFrame, by: str) -> Floats:
        return np.bincount(rows[by], rows["weight"], network.n_nodes)[is_market].astype(np.float64)

    shared = total(mixed, "market")

    def unmatched(waiting: Floats) -> Floats:
        return np.where(waiting - shared > _ROUNDING * waiting, waiting - shared, 0.0)

    flows = {
        "node": label_series(network.nodes[is_market]),
        "arrived": total(moves.filter(~is_market[network.contact_source]), "target"),
        "departed": total(moves.filter(~is_market[network.contact_target]), "source"),
        "followed": total(followed, "market"),
        "mixed": shared,
        "unmatched_arrivals": unmatched(total(rest.filter(~from_market), "target")),
        "unmatched_departures": unmatched(total(rest.filter(~to_market), "source")),
        "between_markets": total(rest.filter(from_market & to_market), "source"),
    }
    reading = network.reading and replace(network.reading, animals=None)
    return MarketMatches(
        replace(direct, clock=network.clock, reading=reading), stay, pl.DataFrame(flows)
    )


def likely_markets(network: TemporalNetwork) -> pl.DataFrame:
    """The holdings that send on what they receive within days, if much trade touches them.

    The columns are node, arrived, sent_on_share and trade_share, which is that of all together.
    """
    step, size = network.clock.step_seconds, network.n_nodes
    schema = dict.fromkeys(("arrived", "sent_on_share", "trade_share"), pl.Float64)
    nothing = pl.DataFrame(schema={"node": pl.String, **schema})
    if not network.directed or step is None or network.period * step < 10 * _SHORT_STAY:
        return nothing
    # The ends are those of edges, as those of all contacts would take much of a run's memory.
    source, target, weight = network.edge_source, network.edge_target, network.contact_weight
    received, sent = (_total_at(network, end) for end in (target, source))
    partners = [np.bincount(end, minlength=size) for end in (source, target)]
    through = np.minimum(received, sent) * (np.minimum(*partners) >= _FEWEST_PARTNERS)
    candidate = (through > 0) & (
        through >= np.sort(through)[-_MOST_CANDIDATES:].min(initial=np.inf)
    )

    def trade_share(nodes: Bools) -> float:
        touching = (nodes[source] | nodes[target])[network.contact_edge]
        return float(weight[touching].sum() / max(weight.sum(), 1e-300))

    if trade_share(candidate) < _MUCH_OF_THE_TRADE:
        return nothing
    group = np.arange(size) % (1 + network.n_contacts // _BATCH)
    passed = sum(
        _passed_on(network, candidate & (group == each), math.floor(_SHORT_STAY / step))
        for each in np.unique(group[candidate])
    )
    at_once, just_before = passed / np.maximum(received, 1e-300)
    # Where all trade daily, a farm sends about as much just before an arrival as just after. So
    # does a market that is always open, but that stands out by its size.
    is_hub = received >= _HUB * received.sum() / max(size, 1)
    stands_out = is_hub | (at_once >= _BEYOND_CHANCE * just_before)
    likely = candidate & (at_once >= _SENT_ON) & stands_out
    if (share := trade_share(likely)) < _MUCH_OF_THE_TRADE:
        return nothing
    columns = {"arrived": received[likely], "sent_on_share": at_once[likely]}
    rows = pl.DataFrame({"node": label_series(network.nodes[likely]), **columns})
    return rows.with_columns(trade_share=share).sort(
        "arrived", descending=True, maintain_order=True
    )


def market_advice(likely: pl.DataFrame) -> list[Finding]:
    """A remark on the rows of `likely_markets`, if there are any."""
    if likely.is_empty():
        return []
    facts = {"share": likely["trade_share"][0], "first": likely["node"].head(5).to_list()}
    return [Finding("likely_markets", count=likely.height, **facts)]


class _Timeline:
    """Moves sorted by market and step, with sums over any stretch of one market's time."""

    def __init__(self, moves: pl.DataFrame, market: str, length: int) -> None:
        self.rows = moves.sort(market, "step", maintain_order=True)
        self.key = self.rows[market].to_numpy() * (length + 1) + self.rows["step"].to_numpy()
        self._running = np.append(0, np.cumsum(self.rows["weight"].to_numpy(), dtype=np.longdouble))

    def between(self, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        return np.searchsorted(self.key, first), np.searchsorted(self.key, last, "right")

    def weight_in(self, first: Ints, last: Ints) -> Floats:
        low, end = self.between(first, last)
        return np.asarray(self._running[end] - self._running[low], np.float64)


def _steps_of_stay(clock: Clock, stay: Span) -> int:
    """A stay of three days can end in the next week, so a duration is rounded up."""
    if (seconds := seconds_in(stay)) and clock.step_seconds and seconds > 0:
        return math.ceil(round(seconds / clock.step_seconds, 9))
    return clock.steps_in(stay, "stay")


def _market_mask(network: TemporalNetwork, markets: Hashable | Iterable[Any]) -> Bools:
    if not (labels := named_nodes(network, markets)):
        raise InputError("markets is empty. Name at least one.")
    if unknown := [label for label in labels if label not in network]:
        hint = f" Its labels are text: write {str(unknown[0])!r}." * (str(unknown[0]) in network)
        raise InputError(f"The network has no market {name_some(unknown)}.{hint}")
    return node_mask(network, labels)


def _moves(network: TemporalNetwork) -> pl.DataFrame:
    columns = network.contact_step, network.contact_source, network.contact_target
    whole = {name: column.astype(np.int64) for name, column in zip(_MOVE, columns, strict=False)}
    return pl.DataFrame({**whole, "weight": network.contact_weight})


def _total_at(network: TemporalNetwork, end: Ints) -> Floats:
    """For each node, the weight of the contacts on the edges that have it at that end."""
    total = np.zeros(network.n_nodes)
    for first in range(0, network.n_contacts, _BATCH):
        block = slice(first, first + _BATCH)
        np.add.at(total, end[network.contact_edge[block]], network.contact_weight[block])
    return total


def _passed_on(network: TemporalNetwork, nodes: Bools, stay: int) -> Floats:
    """The weight of each node's arrivals that departures can match: after them, and just before."""
    arrivals, departures = (
        _Timeline(_moves_at(network, end, nodes), "node", network.period + 2 * stay)
        for end in (network.edge_target, network.edge_source)
    )
    crowd, passed = arrivals.weight_in(arrivals.key, arrivals.key + stay), []
    for first in (0, -stay - 1):
        leaving = departures.weight_in(arrivals.key + first, arrivals.key + first + stay)
        onward = arrivals.rows["weight"] * np.minimum(1, leaving / crowd)
        passed.append(np.bincount(arrivals.rows["node"], onward, network.n_nodes))
    return np.array(passed)


def _moves_at(network: TemporalNetwork, end: Ints, nodes: Bools) -> pl.DataFrame:
    """The node, step and weight of the contacts on edges that have one of the nodes at that end."""
    kept = nodes[end][network.contact_edge]
    node = end[network.contact_edge[kept]].astype(np.int64)
    step, weight = network.contact_step[kept], network.contact_weight[kept]
    return pl.DataFrame({"node": node, "step": step, "weight": weight})


def _mix(arrivals: pl.DataFrame, departures: pl.DataFrame, stay: int, period: int) -> pl.DataFrame:
    """A move for each arrival and each departure in its stay, with the market that it passed."""
    came = _Timeline(arrivals, "target", period + stay)
    left = _Timeline(departures, "source", period + stay)
    first, end = left.between(came.key, came.key + stay)
    count = end - first
    require_room(
        _BYTES_A_CONTACT * float(count.sum()),
        f"The {count.sum():,} contacts that bypass these markets",
        "Give a shorter stay or fewer markets, or name the column with each animal's identifier.",
    )
    i = np.repeat(np.arange(len(count)), count)
    j = np.arange(len(i)) + np.repeat(first - (np.cumsum(count) - count), count)
    crowd = np.maximum(
        left.weight_in(came.key, came.key + stay)[i], came.weight_in(left.key - stay, left.key)[j]
    )
    onward = left.rows[j]
    possible = 1 - pl.col("named") * onward["named"]  # two named animals are not the same one
    weight = pl.col("weight") * onward["weight"] / crowd * possible
    pairs = came.rows[i].with_columns(market="target", target=onward["target"], weight=weight)
    return pairs.filter(pl.col("weight") > 0)


def _follow(
    network: TemporalNetwork, moves: pl.DataFrame, is_market: Bools, stay: int
) -> tuple[pl.DataFrame, pl.DataFrame, Bools]:
    """The journeys of named animals, the moves that are left, and the markets that mix those.

    Of each move that is left, `named` is the share whose animals have an identifier.
    """
    reading, contact = network.reading, list(_MOVE[:3])
    if reading is None or reading.animals is None:
        return moves.clear().with_columns(market="target"), moves.with_columns(named=0.0), is_market
    position = dict(zip(map(str, network.nodes.tolist()), range(network.n_nodes), strict=True))
    ends = pl.col("source", "target").replace_strict(position, default=None, return_dtype=pl.Int64)
    legs = (
        reading.animals.with_columns(ends, step=pl.col("step").cast(pl.Int64) - reading.first_step)
        .join(moves.rename({"weight": "whole"}), on=contact, maintain_order="left")
        .with_columns(named=pl.col("weight").sum().over(contact))
        .with_columns(weight=pl.col("weight") * (pl.col("whole") / pl.col("named")).clip(0, 1))
        .with_row_index("leg")
    )
    moves = moves.join(
        legs.select(*contact, "named").unique(contact),
        on=contact,
        how="left",
        maintain_order="left",
    )
    moves = moves.with_columns(unnamed=(pl.col("weight") - pl.col("named").fill_null(0)).clip(0))
    unnamed = moves.filter(pl.col("unnamed") > 0)
    mixable = is_market & np.isin(
        np.arange(network.n_nodes), unnamed.select(contact[1:]).to_numpy()
    )
    from_market = is_market[legs["source"].to_numpy()]
    under_way = legs.filter(~from_market).select(
        *_MOVE, "animal", market="target", now="step", legs=pl.concat_list("leg")
    )
    onward = legs.filter(from_market).select(
        "animal", "leg", target="source", then="step", to="target", most="weight"
    )
    journeys = []
    for _ in range(_MOST_MARKETS_IN_A_ROW):
        matched = (
            under_way.sort("now", maintain_order=True)
            .join_asof(
                onward.sort("then", maintain_order=True), left_on="now", right_on="then",
                by=["animal", "target"], strategy="forward", tolerance=stay, check_sortedness=False,
            )
            .drop_nulls("leg")
        )  # fmt: skip
        # Of two arrivals before one departure, the later is the one that it belongs to, unless that
        # is the animal's return within the step. A return waits for the next departure.
        is_return = (pl.col("now") == pl.col("then")) & (pl.col("source") == pl.col("to"))
        moved = matched.sort(~is_return, maintain_order=True)
        moved = moved.unique("leg", keep="last", maintain_order=True)
        waiting = matched.filter(is_return).join(moved, on=["leg", "source"], how="anti")
        onward = onward.join(moved, on="leg", how="anti", maintain_order="left")
        moved = moved.with_columns(
            target="to", now="then", weight=pl.min_horizontal("weight", "most"),
            legs=pl.concat_list("legs", "leg"),
        ).select(under_way.columns)  # fmt: skip
        arrived = ~is_market[moved["target"].to_numpy()]
        journeys.append(moved.filter(arrived))
        if (
            under_way := pl.concat([moved.filter(~arrived), waiting.select(under_way.columns)])
        ).is_empty():
            break
    followed = pl.concat(journeys)
    spent = followed.select("weight", leg="legs").explode("leg").drop_nulls()
    used = (
        spent.join(legs.select("leg", *contact), on="leg")
        .group_by(contact)
        .agg(used=pl.sum("weight"))
    )
    rest = moves.join(used, on=contact, how="left", maintain_order="left")
    left = pl.col("weight") - pl.col("used").fill_null(0)
    rest = rest.select(*contact, weight=left, named=(1 - pl.col("unnamed") / left).clip(0, 1))
    return followed, rest.filter(pl.col("weight") > 1e-9), mixable
