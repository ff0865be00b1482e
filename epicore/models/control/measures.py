"""Control measures: each one's key in the study file, what it does, and its words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from epicore.errors import InputError
from epicore.models.control.holdings import Holdings, Names, Register, several
from epicore.models.parameters import Probability, Recovery, one_or_more, probability, recovery
from epicore.network.arrays import Bools
from epicore.network.clock import Clock, Moment, Span
from epicore.network.moments import parse_moment
from epicore.network.network_arrays import with_contacts

if TYPE_CHECKING:  # reading a study imports this module, and must not wait for SciPy
    from epicore.models.epidemic import Epidemic
    from epicore.network.temporal import TemporalNetwork


class Measure(ABC):
    """The base of a dataclass whose fields are also its keys in the study file.

    `epicore.study.measures` reads each field by its type, and by its metadata: the `key` if that is
    not its name, and any constraints of Pydantic's `Field`.
    """

    key: ClassVar[str]
    repeats: ClassVar[bool] = True
    """Whether a scenario of the study file takes a list of them."""
    costs_trade: ClassVar[bool] = True
    """Whether the weight that it takes from the contacts is trade that is lost."""
    acts_last: ClassVar[bool] = False
    """Whether what it does depends on what the others leave. A scenario can have one such."""

    @abstractmethod
    def _on(self, epidemic: Epidemic, register: Register) -> Epidemic:
        """The epidemic under this measure, among the same nodes. It checks the fields."""

    @abstractmethod
    def _words(self, register: Register) -> str:
        """What it does, where and for how long. The words count holdings and never name one."""

    @staticmethod
    def _as_table(written: Any) -> Any:
        """Its table of keys, from what the study file has. It may raise ValueError."""
        return written


@dataclass(frozen=True)
class Close(Measure):
    """A measure that drops every contact to or from some holdings.

    Parameters
    ----------
    holdings : Holdings
        The holdings to close.
    """

    key = "close"
    holdings: Holdings

    def _on(self, epidemic: Epidemic, register: Register) -> Epidemic:
        closed = register.select(Holdings() if self.holdings is None else self.holdings)
        return _without(epidemic, _touching(epidemic.network, closed))

    def _words(self, register: Register) -> str:
        return f"Nothing moves to or from {register.counted(self.holdings)}, permanently."


@dataclass(frozen=True, kw_only=True)
class BanTrade(Measure):
    """A measure that drops contacts between regions, in both directions.

    Without arguments, all borders close. A contact with an end that has no region is kept.

    Parameters
    ----------
    regions : name or iterable of names, optional
        Regions whose borders with all others close.
    pairs : sequence of (name, name), optional
        Pairs of regions between which trade stops.
    """

    key, repeats = "ban", False
    # An empty list in a study is refused, since it would close all borders.
    regions: Names = field(default=(), metadata={"min_length": 1})
    pairs: Sequence[tuple[Hashable, Hashable]] = field(default=(), metadata={"min_length": 1})

    def _on(self, epidemic: Epidemic, register: Register) -> Epidemic:
        network = epidemic.network
        source, target = network.edge_source, network.edge_target
        names = [register.regions.get(node) for node in network.nodes.tolist()]
        numbers = {name: i for i, name in enumerate(set(names) - {None})}
        if len(numbers) < 2:
            raise InputError(
                "A ban on trade between regions needs holdings in two or more regions."
            )
        region = np.array([numbers.get(name, -1) for name in names])
        banned = (region[source] != region[target]) & (region[source] >= 0) & (region[target] >= 0)
        if several(self.regions) or self._pairs:
            cut_off = register.having("region", self.regions)
            listed = cut_off[source] | cut_off[target]
            for pair in self._pairs:
                if len(set(several(pair))) != 2:
                    raise InputError(f"A ban's pair must be two different regions, not {pair!r}.")
                inside = register.having("region", pair)
                listed |= inside[source] & inside[target]
            banned &= listed
        return _without(epidemic, banned[network.contact_edge])

    def _words(self, register: Register) -> str:
        borders = [f"between {register.named('region', pair)}" for pair in self._pairs]
        if several(self.regions):
            borders.insert(0, f"into or out of {register.named('region', self.regions)}")
        where = ", or ".join(borders) or "from one region to another"
        return f"Nothing moves {where}, permanently."

    @property
    def _pairs(self) -> list[Any]:
        return [] if self.pairs is None else one_or_more(self.pairs)

    @staticmethod
    def _as_table(written: Any) -> Any:
        return ({} if written else None) if isinstance(written, bool) else written


@dataclass(frozen=True)
class Reduce(Measure):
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

    key, costs_trade = "reduce", False
    factor: Probability
    source: Holdings | None = None
    target: Holdings | None = None
    either: Holdings | None = None

    def _on(self, epidemic: Epidemic, register: Register) -> Epidemic:
        if epidemic.weighting == "none":
            raise InputError(
                'Transmission is reduced through the weights, which weighting "none" ignores. '
                'Use "compound" or "linear".'
            )
        network = epidemic.network
        source, target = network.edge_source, network.edge_target
        sends, receives, either = map(register.select, (self.source, self.target, self.either))
        chosen = sends[source] & receives[target]
        if not network.directed:
            chosen |= sends[target] & receives[source]
        chosen &= either[source] | either[target]
        factor = np.where(chosen, probability("factor", self.factor), 1.0)
        weight = network.contact_weight * factor[network.contact_edge]
        return _without(epidemic.on(replace(network, contact_weight=weight)), weight == 0)

    def _words(self, register: Register) -> str:
        ends = {"from": self.source, "to": self.target}
        if not register.network.directed:
            ends = {"of": self.source or self.target}
            if self.source and self.target:
                ends = {"between": self.source, "and": self.target}
        ends["with an end at"] = self.either
        chosen = " ".join(f"{way} {register.counted(end)}" for way, end in ends.items() if end)
        return (
            f"{f'Contacts {chosen}' if chosen else 'All contacts'} transmit as if they had "
            f"{100 * probability('factor', self.factor):.6g}% of their weight, permanently."
        )


@dataclass(frozen=True)
class Detect(Measure):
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

    key = "detect"
    mu: Recovery
    holdings: Holdings | None = None

    def _on(self, epidemic: Epidemic, register: Register) -> Epidemic:
        mu = recovery(register.network.clock, "mu", self.mu, zero=False)
        return epidemic.found_by(np.where(register.select(self.holdings), mu, 0.0))

    def _words(self, register: Register) -> str:
        clock = register.network.clock
        time = clock.duration(1 / recovery(clock, "mu", self.mu, zero=False))
        return (
            f"A case at {register.counted(self.holdings)} is found after {time} on average, "
            "unless it already ends sooner."
        )


@dataclass(frozen=True)
class Standstill(Measure):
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

    key, repeats, acts_last = "standstill", False, True
    steps: Span = field(metadata={"key": "length"})
    exempt: Names = ()
    exempt_to: Names = ()

    def _on(self, epidemic: Epidemic, register: Register) -> Epidemic:
        network = epidemic.network
        if not network.directed:
            raise InputError("A standstill needs directed contacts, to tell who receives.")
        steps = min(self._length(network.clock), network.period)
        source, target = network.contact_source, network.contact_target
        kept = register.having("type", self.exempt)[source]
        kept |= register.having("type", self.exempt_to)[target]
        held_until = np.full(network.n_nodes, -1, dtype=np.int64)
        for first, end in pairwise(network.step_start.tolist()):
            now, step = slice(first, end), int(network.contact_step[first])
            kept[now] |= held_until[source[now]] < step
            held_until[target[now][kept[now]]] = step + steps
        return _without(epidemic, ~kept)

    def _words(self, register: Register) -> str:
        clock = register.network.clock
        length = clock.duration(self._length(clock))
        spared = [
            f"{way} holdings of {register.named('type', types)}"
            for way, types in (("from", self.exempt), ("to", self.exempt_to))
            if several(types)
        ]
        exception = f", except for moves {' and '.join(spared)}" if spared else ""
        return (
            "A permanent rule: every time a holding receives animals, it sends none for the next "
            f"{length}{exception}. This is not a one-off standstill of {length}; for that, use a "
            "stop with a start and a duration."
        )

    def _length(self, clock: Clock) -> int:
        return clock.steps_in(self.steps, "A standstill's length", 1)

    @staticmethod
    def _as_table(written: Any) -> Any:
        if isinstance(written, dict) and written.keys() & {"start", "end", "duration"}:
            raise ValueError(
                "a standstill is a permanent rule with a length after every arrival. For a one-off "
                'standstill, write stop = { start = 2024-01-31, duration = "72h" }'
            )
        return written


@dataclass(frozen=True)
class Stop(Measure):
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

    key = "stop"
    start: Moment
    duration: Span
    holdings: Holdings | None = None

    def _on(self, epidemic: Epidemic, register: Register) -> Epidemic:
        network = epidemic.network
        steps = self._inside(network.clock)
        during = (network.contact_step >= steps.start) & (network.contact_step < steps.stop)
        return _without(epidemic, during & _touching(network, register.select(self.holdings)))

    def _words(self, register: Register) -> str:
        clock = register.network.clock
        steps, inside = self._steps(clock), self._inside(clock)
        what, length = "all movements", clock.duration(steps.stop - steps.start)
        if self.holdings is not None:
            what = f"the movements to and from {register.counted(self.holdings)}"
        if inside != steps:
            length += f", of which the period covers only {clock.duration(len(inside))}"
        return f"A one-off stop of {what} for {length}, {spell_steps(clock, inside)}."

    def _steps(self, clock: Clock) -> range:
        first = clock.step_at(self.start, "A stop's start")
        return range(first, first + clock.steps_in(self.duration, "A stop's duration", 1))

    def _inside(self, clock: Clock) -> range:
        """Those of its steps that lie in the period. There must be one."""
        steps = self._steps(clock)
        if inside := range(max(steps.start, 0), min(steps.stop, clock.period)):
            return inside
        dated = clock.has_dates and parse_moment(self.start) is not None
        raise InputError(
            f"The stop from {self.start if dated else f'step {steps.start}'} for "
            f"{clock.duration(steps.stop - steps.start)} would stop nothing, since the movements "
            f"run {spell_steps(clock, range(clock.period))}"
            f"{f' (steps 0 to {clock.period - 1})' if clock.has_dates and not dated else ''}. "
            "Give a start in that time."
        )


def take_measures(
    epidemic: Epidemic, register: Register, measures: Sequence[Measure]
) -> tuple[Epidemic, float]:
    """The epidemic under the measures, whatever their order, and the share of trade they cost."""
    _check(measures)
    after = epidemic
    for measure in sorted(measures, key=lambda each: each.acts_last):
        after = measure._on(after, register)
    if len(costly := [measure for measure in measures if measure.costs_trade]) < len(measures):
        return after, take_measures(epidemic, register, costly)[1]
    return after, trade_lost(epidemic.network, after.network)


def describe(register: Register, measures: Sequence[Measure]) -> str:
    """What the measures do, in a sentence or a few for each."""
    _check(measures)
    return " ".join(measure._words(register) for measure in measures) or "No measure is taken."


def trade_lost(network: TemporalNetwork, edited: TemporalNetwork) -> float:
    """The share of the network's weight, such as animals moved, that the edited one lacks."""
    total = network.contact_weight.sum()
    return max(0.0, float(1 - edited.contact_weight.sum() / total)) if total else 0.0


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


def _check(measures: Sequence[Measure]) -> None:
    for measure in measures:
        if not isinstance(measure, Measure):
            *kinds, last = (kind.__name__ for kind in Measure.__subclasses__())
            raise InputError(f"A measure is a {', '.join(kinds)} or {last}, not {measure!r}.")
    if len(late := [measure for measure in measures if measure.acts_last]) > 1:
        raise InputError(f"A scenario can have only one {late[0].key}.")


def _touching(network: TemporalNetwork, nodes: Bools) -> Bools:
    """A mask of the contacts that have one of the nodes at an end."""
    return (nodes[network.edge_source] | nodes[network.edge_target])[network.contact_edge]


def _without(epidemic: Epidemic, contacts: Bools) -> Epidemic:
    return epidemic.on(with_contacts(epidemic.network, ~contacts))
