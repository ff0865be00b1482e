"""Plain sentences on a choice of sentinels. They name no holding."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from epicore.models.surveillance.detections import Aim, Detections, Surveillance
from epicore.models.surveillance.scores import CHANCE, CHOSEN, MEASURES
from epicore.network.clock import Clock
from epicore.network.durations import DAY, spell_amount

FRESH, LATER = "fresh", "later"
Z = 1.96

_AIMS = {"often": "most often", "soon": "soonest", "small": "while they are smallest"}
_NEARLY = 0.05


def setting(plan: Surveillance, aim: Aim, training: Detections, clock: Clock) -> str:
    """What was simulated, and how the holdings are taken to be sampled."""
    counted = "Every introduction counts."
    if plan.min_size > 1:
        counted = (
            f"Only those count that reach {plan.min_size:,} holdings, the first included: "
            f"{100 * training.counted_share:.3g}% of introductions."
        )
    daily = plan.every * (clock.step_seconds or 0) == DAY
    every = "day" if daily else "step" if plan.every == 1 else clock.duration(plan.every)
    return (
        f"The list is chosen to find outbreaks {_AIMS[aim]}, on {training.outbreaks:,} simulated "
        f"ones with beta = {plan.beta:g}. Each starts at a random holding and time, and is "
        f"followed for {clock.duration(plan.horizon)}. {counted} A sentinel is sampled every "
        f"{every}, and a sample finds an infectious holding with probability {plan.sensitivity:g}."
    )


def comparisons(scores: pl.DataFrame, aim: Aim, horizon: int, clock: Clock) -> Iterator[str]:
    """For each trial, the whole list beside the better simple ranking and beside chance."""
    whole = scores.filter(pl.col("sentinels") == pl.max("sentinels"))
    for (trial,), group in whole.group_by("trial", maintain_order=True):
        rows = {row["strategy"]: row for row in group.to_dicts()}
        own, chance = rows.pop(CHOSEN), rows.pop(CHANCE)
        rival = min(rows.values(), key=lambda row: row["behind"])
        ours, theirs, random = (_figure(row, aim, clock) for row in (own, rival, chance))
        if trial == FRESH:
            opening = f"On fresh outbreaks, with {spell_amount(own['sentinels'], 'sentinel')},"
        else:
            opening = "Chosen on the first half of the period and tried on the second,"
        claim = {
            "often": f"{ours} of the outbreaks are found",
            "soon": f"an outbreak goes unnoticed for {ours} on average",
            "small": f"an outbreak reaches {ours} on average before it is noticed",
        }[aim]
        missed = ""
        if aim != "often" and own["found"] < 1:
            missed = (
                f"The list finds {own['found']:.1%} of the outbreaks; the others count as they "
                f"stand after {clock.duration(horizon)}. "
            )
        yield (
            f"{opening} {claim}, against {theirs} by {rival['strategy']} and {random} by chance. "
            f"{missed}{_standing(own, rival, aim, horizon)}"
        )


def _figure(row: dict[str, Any], aim: Aim, clock: Clock) -> str:
    value = row[MEASURES[aim]]
    if aim == "often":
        return f"{value:.1%}"
    return clock.duration(value) if aim == "soon" else spell_amount(value, "holding")


def _standing(own: dict[str, Any], rival: dict[str, Any], aim: Aim, horizon: int) -> str:
    simple = f"Simply ranking by {rival['strategy']}"
    lead, value = rival["behind"], own[MEASURES[aim]]
    if abs(lead) <= Z * rival["behind_error"]:
        return f"{simple} does as well, within the sampling error."
    if lead < 0:
        return f"{simple} does better."
    # A delay near the horizon is mostly that of the outbreaks which every list misses.
    if lead < _NEARLY * (min(value, horizon - value) if aim == "soon" else value):
        return f"{simple} does nearly as well."
    return "The chosen list does better than either simple ranking."
