"""Scenarios and closure plans in words, with what they cost. The words never name a holding."""

from collections.abc import Sequence

import numpy as np

from epicore.models.control.holdings import Register
from epicore.models.control.measures import Measure, Stop, describe
from epicore.network.durations import spell_amount


def are_people(directed: bool, counts_animals: bool) -> bool:
    """Contacts that work both ways and count no animals are taken as those of people."""
    return not directed and not counts_animals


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
