"""When the disease may have come in, and what counts as now."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from epicore.errors import InputError
from epicore.models.investigation.evidence import RECORDS_MAY_LAG_DAYS, Evidence, step_in_records
from epicore.models.parameters import one_or_more
from epicore.network.durations import DAY
from epicore.network.temporal import TemporalNetwork

USUAL_WINDOW_DAYS = 90


@dataclass(frozen=True)
class Timeline:
    """Steps of the network, with a sentence on each that was assumed."""

    first: int
    last: int
    now: int
    notes: tuple[str, ...]

    @classmethod
    def checked(
        cls, network: TemporalNetwork, evidence: Evidence, introduced: Any, now: Any
    ) -> Timeline:
        clock, notes = network.clock, []
        window = None if introduced is None else _window(network, introduced)
        if now is None:
            now = max(_usual_now(network, evidence), window[1] if window else 0)
            if now < network.period:
                notes.append(
                    f"Now is taken as {clock.spell(now)}, since the results end there, and later "
                    "movements are left out. Set now to include them."
                )
        else:
            now = step_in_records(network, now, "now")
        if now > network.period:
            notes.append(
                f"The records end on {clock.spell(network.period - 1)}. Any movements in the "
                f"{clock.duration(now - network.period)} from then until now are missing."
            )
        if (evidence.step > now).any():
            raise InputError(
                f"{_result(network, evidence, int(evidence.step.argmax()))}, which is after now, "
                f"{clock.spell(now)}. Set a later now, or leave the result out."
            )
        positives = evidence.step[evidence.positive]
        if window is None:
            last = int(positives.min(initial=now))
            first = max(0, last - (_steps_in_days(network, USUAL_WINDOW_DAYS) or last))
            notes.append(
                f"The disease is taken to have come in between {clock.spell(first)} and "
                f"{clock.spell(last)}. Say when it may have been introduced, if you know better."
            )
        else:
            first, last = window
        if last > now:
            raise InputError(
                f"The introduction ends on {clock.spell(last)}, after now, {clock.spell(now)}."
            )
        if (early := evidence.positive & (evidence.step < first)).any():
            raise InputError(
                f"{_result(network, evidence, int(early.argmax()))}, before the disease can have "
                f"come in on {clock.spell(first)}. Let the introduction begin earlier."
            )
        if count := int((evidence.step < first).sum()):
            notes.append(
                f"Negative results from before {clock.spell(first)} say nothing, since the disease "
                f"had not come in. There {'is 1' if count == 1 else f'are {count:,}'}."
            )
        return cls(first, last, now, tuple(notes))


def _usual_now(network: TemporalNetwork, evidence: Evidence) -> int:
    """The end of the records, unless the results are later or much earlier."""
    if not len(evidence.step):
        return network.period
    latest, lag = int(evidence.step.max()), _steps_in_days(network, RECORDS_MAY_LAG_DAYS)
    return latest + 1 if lag and latest + lag < network.period else max(latest, network.period)


def _steps_in_days(network: TemporalNetwork, days: int) -> int | None:
    seconds = network.clock.step_seconds
    return None if seconds is None else max(1, round(days * DAY / seconds))


def _window(network: TemporalNetwork, introduced: Any) -> tuple[int, int]:
    ends, spell = one_or_more(introduced), network.clock.spell
    if len(ends) not in (1, 2):
        raise InputError(
            'introduced must be a date, or a first and a last one such as ("2024-01-01", '
            f'"2024-02-15"), not {introduced!r}.'
        )
    first = step_in_records(network, ends[0], "The first date of introduction", last=False)
    last = step_in_records(network, ends[-1], "The last date of introduction")
    if first > last:
        raise InputError(
            f"The introduction ends on {spell(last)}, before it begins, {spell(first)}."
        )
    return first, last


def _result(network: TemporalNetwork, evidence: Evidence, which: int) -> str:
    label = network.nodes[[evidence.node[which]]].tolist()[0]
    return (
        f"Holding {label!r} has a {'positive' if evidence.positive[which] else 'negative'} result "
        f"on {network.clock.spell(int(evidence.step[which]))}"
    )
