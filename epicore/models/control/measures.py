"""Control measures, and what they do to a network's contacts and recovery probabilities."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from epicore.errors import InputError
from epicore.models.parameters import (
    Probability,
    Recovery,
    Weighting,
    check_names,
    one_or_more,
    probability,
    recovery,
)
from epicore.network.arrays import Bools, Floats, with_contacts
from epicore.network.clock import Clock, Moment, Span
from epicore.network.labels import name_some
from epicore.network.moments import parse_moment
from epicore.network.temporal import TemporalNetwork

Names = Hashable | Iterable[Hashable]
"""One name, or several."""


@dataclass(frozen=True, kw_only=True)
class Holdings:
    """A choice of holdings for a measure: by `node`, or else by `type`, `region` or both.

    Parameters
    ----------
    node : label or iterable of labels, optional
        The holdings themselves.
    type, region : name or iterable of names, optional
        Their types and regions. If both are given, a holding must match both.
    """

    node: Names = ()
    type: Names = ()
    region: Names = ()


@dataclass(frozen=True)
class Close:
    """A measure that drops every contact to or from some holdings.

    Parameters
    ----------
    holdings : Holdings
        The holdings to close.
    """

    holdings: Holdings


@dataclass(frozen=True, kw_only=True)
class BanTrade:
    """A measure that drops contacts between regions, in both directions.

    Without arguments, all borders close. A contact with an end that has no region is kept.

    Parameters
    ----------
    regions : name or iterable of names, optional
        Regions whose borders with all others close.
    pairs : sequence of (name, name), optional
        Pairs of regions between which trade stops.
    """

    regions: Names = ()
    pairs: Sequence[tuple[Hashable, Hashable]] = ()


@dataclass(frozen=True)
class Reduce:
    """A measure that lowers transmission on the contacts that match all the choices given.

    It stands for vaccination, hygiene or a test before each move, so it costs no trade. A contact
    transmits as if its weight were lower.

    Parameters
    ----------
    factor : float or str
        What the weights are multiplied by, from 0 to 1.
    source, target, either : Holdings, optional
        The holdings at the sending end, at the receiving end, and at either end. By default, all.
    """

    factor: Probability
    source: Holdings | None = None
    target: Holdings | None = None
    either: Holdings | None = None


@dataclass(frozen=True)
class Detect:
    """A measure that finds cases sooner, by raising the recovery probability.

    Parameters
    ----------
    mu : float or str
        The mean time to detection, such as "7d", or the probability per step. A holding whose
        recovery probability is higher keeps it. If that time has fewer steps than the disease has
        infectious stages, the holding has a stage for each step.
    holdings : Holdings, optional
        Where it applies, by default everywhere.
    """

    mu: Recovery
    holdings: Holdings | None = None


@dataclass(frozen=True)
class Standstill:
    """A measure that stops moves off a holding for some time after it receives animals.

    It is a permanent rule that follows every arrival; for a one-off standstill, use `Stop`. A
    dropped move starts no standstill. No standstill is in force when the period begins.

    Parameters
    ----------
    steps : int or str
        A number of steps, or a duration such as "6d". After a holding receives at step t, the moves
        off it at steps t+1 to t+`steps` are dropped.
    exempt, exempt_to : name or iterable of names, optional
        The types of holding from which, and to which, moves are always kept.
    """

    steps: Span
    exempt: Names = ()
    exempt_to: Names = ()


@dataclass(frozen=True)
class Stop:
    """A measure that stops movements once, from a date and for some time.

    The contacts that it drops are not made up for later. At least one of its steps must lie in the
    network's period.

    Parameters
    ----------
    start : int, str or date
        The first step without movements, or a date or time that falls in it.
    duration : int or str
        A number of steps, or a duration such as "72h", which is 3 daily steps.
    holdings : Holdings, optional
        The holdings to and from which nothing moves, by default all.
    """

    start: Moment
    duration: Span
    holdings: Holdings | None = None


Measure = Close | BanTrade | Reduce | Detect | Standstill | Stop


@dataclass(frozen=True, eq=False)
class Register:
    """A network with the type and region of each holding, by label.

    A holding that only `types` or `regions` knows is one without contacts.
    """

    network: TemporalNetwork
    types: Mapping[Any, Any] = field(default_factory=dict)
    regions: Mapping[Any, Any] = field(default_factory=dict)
    names: Mapping[Any, str] = field(default_factory=dict)
    """What regions are called in the words for a measure."""
    people: bool = False
    """Whether those words speak of people, and not of holdings."""

    def __post_init__(self) -> None:
        check_names("types", self.types)
        check_names("regions", self.regions)

    def having(self, kind: Literal["type", "region"], names: Names) -> Bools:
        """A mask of the nodes whose type or region is one of the names."""
        facts = self.types if kind == "type" else self.regions
        values = [facts.get(node) for node in self.network.nodes.tolist()]
        wanted, known = set(several(names)), set(facts.values()) - {None}
        if unknown := sorted(wanted - known, key=str):
            choice = name_some(sorted(known, key=str), 20)
            raise InputError(
                f"No holding of the network has the {kind} {name_some(unknown)}. "
                + (f"The {kind}s are {choice}." if known else f"No {kind}s are given.")
            )
        return np.array([value in wanted for value in values], dtype=bool)

    def select(self, holdings: Holdings | None) -> Bools:
        """A mask over the nodes. None stands for all."""
        chosen = np.ones(self.network.n_nodes, dtype=bool)
        if holdings is None:
            return chosen
        if not isinstance(holdings, Holdings):
            raise InputError(f"Choose holdings as in Holdings(node='001'), not by {holdings!r}.")
        given: Any = holdings.node
        nodes = [given] if given in self.network else several(given)
        types, regions = several(holdings.type), several(holdings.region)
        if bool(nodes) == bool(types or regions):
            raise InputError("Choose holdings either by node, or by type, region or both.")
        if nodes:
            idle = self.idle(holdings)
            trading = [self.network.index(node) for node in nodes if node not in idle]
            return np.isin(np.arange(len(chosen)), trading)
        if types:
            chosen &= self.having("type", types)
        if regions:
            chosen &= self.having("region", regions)
        if not chosen.any() and not self.idle(holdings):
            raise InputError(f"No holding of type {name_some(types)} is in {name_some(regions)}.")
        return chosen

    def idle(self, holdings: Holdings) -> set[Any]:
        """Those of the holdings that have no contacts."""
        known = (self.types.keys() | self.regions.keys()) - set(self.network.nodes.tolist())
        nodes, types, regions = map(several, (holdings.node, holdings.type, holdings.region))
        if nodes:
            return known & set(nodes)
        return {
            node
            for node in known
            if (not types or self.types.get(node) in types)
            and (not regions or self.regions.get(node) in regions)
        }


def edited_network(
    register: Register, measures: Sequence[Measure], weighting: Weighting
) -> TemporalNetwork:
    """The contacts that the measures leave, with the same nodes and period.

    The order of the measures does not matter: a standstill acts on what the others leave.
    """
    network = register.network
    factor = np.ones(network.n_edges)
    allowed = np.ones(network.n_edges, dtype=bool)
    stopped = np.zeros(network.n_contacts, dtype=bool)
    for measure in measures:
        check_measure(measure)
        if isinstance(measure, Close):
            closed = register.select(Holdings() if measure.holdings is None else measure.holdings)
            allowed &= ~(closed[network.edge_source] | closed[network.edge_target])
        elif isinstance(measure, BanTrade):
            allowed &= ~_banned(register, measure)
        elif isinstance(measure, Stop):
            stopped |= _stopped(register, measure)
        elif isinstance(measure, Reduce):
            if weighting == "none":
                raise InputError(
                    'Transmission is reduced through the weights, which weighting "none" ignores. '
                    'Use "compound" or "linear".'
                )
            factor[_reduced(register, measure)] *= probability("factor", measure.factor)
    weight = network.contact_weight * factor[network.contact_edge]
    kept = allowed[network.contact_edge] & ~stopped & (weight > 0)
    standstills = [measure for measure in measures if isinstance(measure, Standstill)]
    if len(standstills) > 1:
        raise InputError("A scenario can have only one standstill.")
    if standstills:
        kept = _after_standstill(register, standstills[0], kept)
    return with_contacts(replace(network, contact_weight=weight), kept)


def check_measure(measure: object) -> None:
    if not isinstance(measure, Measure):
        raise InputError(
            f"A measure is a Close, BanTrade, Reduce, Detect, Standstill or Stop, not {measure!r}."
        )


def trade_lost(network: TemporalNetwork, edited: TemporalNetwork) -> float:
    """The share of the network's weight, such as animals moved, that the edited one lacks."""
    total = network.contact_weight.sum()
    return max(0.0, float(1 - edited.contact_weight.sum() / total)) if total else 0.0


def trade_cost(register: Register, measures: Sequence[Measure], edited: TemporalNetwork) -> float:
    """`trade_lost` for the `edited` network of these measures, among which `Reduce` costs none."""
    if len(others := [each for each in measures if not isinstance(each, Reduce)]) < len(measures):
        edited = edited_network(register, others, "compound")
    return trade_lost(register.network, edited)


def stop_steps(clock: Clock, stop: Stop) -> range:
    """The steps of a stop. Some of them, but not all, may lie outside the period."""
    first = clock.step_at(stop.start, "A stop's start")
    end = first + clock.steps_in(stop.duration, "A stop's duration", 1)
    if end <= 0 or first >= clock.period:
        dated = clock.has_dates and parse_moment(stop.start) is not None
        raise InputError(
            f"The stop from {stop.start if dated else f'step {first}'} for "
            f"{clock.duration(end - first)} would stop nothing, since the movements run "
            f"{spell_steps(clock, range(clock.period))}"
            f"{f' (steps 0 to {clock.period - 1})' if clock.has_dates and not dated else ''}. "
            "Give a start in that time."
        )
    return range(first, end)


def spell_steps(clock: Clock, steps: range) -> str:
    """A phrase such as "from 2024-01-01 to 2024-01-03". It includes its last day or step."""
    first, last = steps[0], steps[-1]
    if not clock.has_dates:
        return f"at step {first}" if first == last else f"from step {first} to step {last}"
    since, until = clock.time_at(first), clock.time_at(last + 1)
    if not clock.in_days or until is None:
        return f"from {since} until {until}"
    until -= timedelta(days=1)
    return f"on {since}" if since == until else f"from {since} to {until}"


def least_recovery(register: Register, measures: Sequence[Measure]) -> Floats:
    """For each node, the recovery probability that a `Detect` measure sets, or else 0."""
    least = np.zeros(register.network.n_nodes)
    for measure in measures:
        if isinstance(measure, Detect):
            mu = recovery(register.network.clock, "mu", measure.mu, zero=False)
            least = np.maximum(least, mu * register.select(measure.holdings))
    return least


def several(names: Names) -> list[Any]:
    """One name or several, as a list."""
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, Hashable) for name in listed):
        raise InputError(f"Give one name or a flat list of names, not {names!r}.")
    return listed


def _banned(register: Register, ban: BanTrade) -> Bools:
    network = register.network
    source, target = network.edge_source, network.edge_target
    names = [register.regions.get(node) for node in network.nodes.tolist()]
    numbers = {name: i for i, name in enumerate(set(names) - {None})}
    region = np.array([numbers.get(name, -1) for name in names])
    crossing: Bools = (region[source] != region[target]) & (region[source] >= 0)
    crossing &= region[target] >= 0
    if len(numbers) < 2:
        raise InputError("A ban on trade between regions needs holdings in two or more regions.")
    pairs = [] if ban.pairs is None else one_or_more(ban.pairs)
    if not (several(ban.regions) or pairs):
        return crossing
    cut_off = register.having("region", ban.regions)
    listed = cut_off[source] | cut_off[target]
    for pair in pairs:
        if len(set(several(pair))) != 2:
            raise InputError(f"A ban's pair must be two different regions, not {pair!r}.")
        inside = register.having("region", pair)
        listed |= inside[source] & inside[target]
    return crossing & listed


def _reduced(register: Register, measure: Reduce) -> Bools:
    network = register.network
    source, target = network.edge_source, network.edge_target
    sends, receives, either = map(register.select, (measure.source, measure.target, measure.either))
    chosen = sends[source] & receives[target]
    if not network.directed:
        chosen |= sends[target] & receives[source]
    return chosen & (either[source] | either[target])


def _stopped(register: Register, stop: Stop) -> Bools:
    network = register.network
    steps, held = stop_steps(network.clock, stop), register.select(stop.holdings)
    during = network.contact_step >= max(steps.start, 0)
    during &= network.contact_step < min(steps.stop, network.period)
    return during & (held[network.contact_source] | held[network.contact_target])


def _after_standstill(register: Register, standstill: Standstill, kept: Bools) -> Bools:
    network = register.network
    if not network.directed:
        raise InputError("A standstill needs directed contacts, to tell who receives.")
    steps = min(
        network.clock.steps_in(standstill.steps, "A standstill's length", 1), network.period
    )
    source, target = network.contact_source, network.contact_target
    free = register.having("type", standstill.exempt)[source]
    free |= register.having("type", standstill.exempt_to)[target]
    kept = kept.copy()
    held_until = np.full(network.n_nodes, -1, dtype=np.int64)
    for first, end in pairwise(network.step_start.tolist()):
        now, step = slice(first, end), int(network.contact_step[first])
        kept[now] &= free[now] | (held_until[source[now]] < step)
        held_until[target[now][kept[now]]] = step + steps
    return kept
