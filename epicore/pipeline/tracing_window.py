"""A tracing window, given in dates or steps, on the clock of the records."""

import re
from dataclasses import dataclass
from datetime import timedelta

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.network.clock import Clock
from epicore.network.durations import seconds_in
from epicore.network.moments import parse_moment

_STEP = re.compile(r"-?[0-9]{1,18}")
_SHORTEST_DATE = 6  # digits, as in 191101


@dataclass(frozen=True)
class TracingWindow:
    """The first and last step, both within the records."""

    first: int
    last: int
    warnings: tuple[Finding, ...]


def tracing_window(
    clock: Clock, start: str | None, end: str | None, date_format: str | None = None
) -> TracingWindow:
    """The steps that the window touches. `all_runs.trace_of` has the same rule in SQL."""
    final = clock.period - 1
    first = 0 if start is None else _step_at(clock, start, "The start", date_format, last=False)
    last = final if end is None else _step_at(clock, end, "The end", date_format, last=True)
    records = spell_steps(clock, 0, final)
    if first > final or last < 0:
        raise InputError(f"The window holds no contact: the records cover {records}.")
    if last < first:
        raise InputError(f"The window ends at {end}, before it starts at {start}.")
    cut_short = first < 0 or last > final
    warnings = (Finding("tracing_cut_short", records=records),) if cut_short else ()
    return TracingWindow(max(first, 0), min(last, final), warnings)


def spell_steps(clock: Clock, first: int, last: int) -> str:
    """The steps, with the time that they cover."""
    steps = f"steps {first} to {last}"
    begin, stop = clock.spell(first), clock.spell(last + 1)
    if (closing := clock.time_at(last + 1)) is None:
        return f"{steps} (in the files' time, from {begin} until before {stop})"
    if clock.in_days:
        return f"{begin} to {closing - timedelta(days=1)} ({steps})"
    return f"{begin} until before {stop} ({steps})"


def _step_at(clock: Clock, bound: str, name: str, date_format: str | None, last: bool) -> int:
    """Digits that spell a date are that date, unless only the step would lie in the records."""
    moment = parse_moment(bound, date_format) if clock.has_dates else None
    if _STEP.fullmatch(bound):
        if moment is None or len(bound) < _SHORTEST_DATE:
            return int(bound)
        dated = clock.step_at(moment, name, last=last)
        return dated if 0 <= dated < clock.period or int(bound) >= clock.period else int(bound)
    if not clock.has_dates and seconds_in(bound) is None:
        raise InputError(f"Time is numeric, so give whole steps from 0, not {bound!r}.")
    return clock.step_of(moment or bound, name, last=last)
