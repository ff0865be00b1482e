"""Control measures in words. The words count holdings and never name one."""

from collections.abc import Sequence

import numpy as np

from epicore.models.control.measures import (
    BanTrade,
    Close,
    Detect,
    Holdings,
    Measure,
    Names,
    Reduce,
    Register,
    Standstill,
    Stop,
    check_measure,
    several,
    spell_steps,
    stop_steps,
)
from epicore.models.parameters import one_or_more, probability, recovery
from epicore.network.durations import spell_amount


def describe(register: Register, measures: Sequence[Measure]) -> str:
    """What the measures do, where and for how long, in a sentence or a few for each."""
    return " ".join(_words(register, measure) for measure in measures) or "No measure is taken."


def describe_scenario(register: Register, measures: Sequence[Measure], lost: float) -> str:
    """`describe`, with the share of trade that is `lost` and how a comparison treats a stop."""
    sentences = [describe(register, measures), _cost(lost)]
    if stops := sum(isinstance(measure, Stop) for measure in measures):
        clock = register.network.clock
        sentences.append(
            "Thresholds and outbreak sizes treat the period as repeating, so here "
            f"{'the' if stops == 1 else 'each'} stop comes back every "
            f"{clock.duration(clock.period)}, and is not timed to an outbreak. For what a single "
            "stop does to an outbreak under way, use `epicore outbreak` or a forecast."
        )
    return " ".join(sentences)


def describe_plan(count: int, links: bool, lost: float) -> str:
    """A plan that closes so many holdings or links, with the share of trade that is `lost`."""
    closed = spell_amount(count, "link" if links else "holding")
    return (
        f"Under this plan nothing moves {'over' if links else 'to or from'} {closed}, "
        f"permanently. {_cost(lost)}"
    )


def _cost(lost: float) -> str:
    if lost == 0:
        return "No trade is lost."
    share = np.format_float_positional(100 * lost, precision=2, fractional=False, trim="-")
    if 0.99 < lost < 1:
        share = "over 99"
    return f"This costs {share}% of the whole network's trade in the period."


def _words(register: Register, measure: Measure) -> str:
    check_measure(measure)
    match measure:
        case Close():
            return f"Nothing moves to or from {_counted(register, measure.holdings)}, permanently."
        case BanTrade():
            return f"Nothing moves {_borders(register, measure)}, permanently."
        case Reduce():
            return _reduction(register, measure)
        case Detect():
            clock = register.network.clock
            time = clock.duration(1 / recovery(clock, "mu", measure.mu, zero=False))
            return (
                f"A case at {_counted(register, measure.holdings)} is found after {time} on "
                "average, unless it already ends sooner."
            )
        case Standstill():
            return _standstill(register, measure)
        case Stop():
            return _stop(register, measure)


def _stop(register: Register, stop: Stop) -> str:
    clock = register.network.clock
    steps = stop_steps(clock, stop)
    inside = range(max(steps.start, 0), min(steps.stop, clock.period))
    length = clock.duration(steps.stop - steps.start)
    what = "all movements"
    if stop.holdings is not None:
        what = f"the movements to and from {_counted(register, stop.holdings)}"
    if inside == steps:
        return f"A one-off stop of {what} for {length}, {spell_steps(clock, steps)}."
    return (
        f"A one-off stop of {what} for {length}, of which the period covers only "
        f"{clock.duration(len(inside))}, {spell_steps(clock, inside)}."
    )


def _standstill(register: Register, rule: Standstill) -> str:
    clock = register.network.clock
    length = clock.duration(clock.steps_in(rule.steps, "A standstill's length", 1))
    spared = [
        f"{way} holdings of {_named(register, 'type', types)}"
        for way, types in (("from", rule.exempt), ("to", rule.exempt_to))
        if several(types)
    ]
    exception = f", except for moves {' and '.join(spared)}" if spared else ""
    return (
        f"A permanent rule: every time a holding receives animals, it sends none for the next "
        f"{length}{exception}. This is not a one-off standstill of {length}; for that, use a stop "
        "with a start and a duration."
    )


def _reduction(register: Register, cut: Reduce) -> str:
    ends = {"from": cut.source, "to": cut.target}
    if not register.network.directed:
        both = cut.source and cut.target
        ends = (
            {"between": cut.source, "and": cut.target} if both else {"of": cut.source or cut.target}
        )
    ends["with an end at"] = cut.either
    chosen = " ".join(f"{way} {_counted(register, end)}" for way, end in ends.items() if end)
    return (
        f"{f'Contacts {chosen}' if chosen else 'All contacts'} transmit as if they had "
        f"{100 * probability('factor', cut.factor):.6g}% of their weight, permanently."
    )


def _borders(register: Register, ban: BanTrade) -> str:
    pairs = [] if ban.pairs is None else one_or_more(ban.pairs)
    borders = [f"between {_named(register, 'region', pair)}" for pair in pairs]
    if several(ban.regions):
        borders.insert(0, f"into or out of {_named(register, 'region', ban.regions)}")
    return ", or ".join(borders) or "from one region to another"


def _counted(register: Register, holdings: Holdings | None) -> str:
    one, many = ("person", "people") if register.people else ("holding", "holdings")
    if holdings is None:
        return f"any {one}"
    count = int(register.select(holdings).sum()) + len(register.idle(holdings))
    facts = [
        f"{word} {_named(register, kind, names)}"
        for word, kind, names in (("of", "type", holdings.type), ("in", "region", holdings.region))
        if several(names)
    ]
    if not facts:
        return f"{count:,} chosen {one if count == 1 else many}"
    return f"the {f'only {one}' if count == 1 else f'{count:,} {many}'} {' '.join(facts)}"


def _named(register: Register, kind: str, names: Names) -> str:
    known = register.names if kind == "region" else {}
    *first, last = (known.get(name, f"'{name}'") for name in dict.fromkeys(several(names)))
    return f"the {kind}s {', '.join(first)} and {last}" if first else f"the {kind} {last}"
