"""A tracing window, given in dates or steps, on the clock of the records."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from epicore.errors import InputError
from epicore.ingest.results import Clock

_STEP = re.compile(r"-?[0-9]{1,18}")
_MOMENT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9]{2}:[0-9]{2}(:[0-9]{2})?)?")


@dataclass(frozen=True)
class TracingWindow:
    """The first and last step, both within the records."""

    first: int
    last: int
    warnings: tuple[str, ...]


def tracing_window(clock: Clock, start: str | None, end: str | None) -> TracingWindow:
    """The steps that the window touches. `all_runs.step_at` is the same rule in SQL."""
    final = clock.period - 1
    first = 0 if start is None else _step_at(clock, start, time.min)
    last = final if end is None else _step_at(clock, end, time.max)
    records = f"the records cover {spell_steps(clock, 0, final)}"
    if first > final or last < 0:
        raise InputError(f"The window holds no contact: {records}.")
    if last < first:
        raise InputError(f"The window ends at {end}, before it starts at {start}.")
    warning = f"The tracing window is cut short, so holdings may be missing: {records}."
    warnings = (warning,) if first < 0 or last > final else ()
    return TracingWindow(max(first, 0), min(last, final), warnings)


def spell_steps(clock: Clock, first: int, last: int) -> str:
    """The steps, with the time that they cover."""
    steps = f"steps {first} to {last}"
    if clock.start_time is None or clock.step_seconds is None:
        low, high = (
            (clock.start_value or 0) + step * (clock.step_value or 1) for step in (first, last + 1)
        )
        return f"{steps} (in the files' time, from {low:.15g} until before {high:.15g})"
    begin, stop = (
        clock.start_time + timedelta(seconds=step * clock.step_seconds)
        for step in (first, last + 1)
    )
    if begin.time() == stop.time() == time.min:
        return f"{begin.date()} to {stop.date() - timedelta(days=1)} ({steps})"
    return f"{begin} until before {stop} ({steps})"


def _step_at(clock: Clock, bound: str, time_of_day: time) -> int:
    if _STEP.fullmatch(bound):
        return int(bound)
    if clock.start_time is None or clock.step_seconds is None:
        raise InputError(f"Time is numeric, so give whole steps from 0, not {bound!r}.")
    if written := _MOMENT.fullmatch(bound):
        with suppress(ValueError):
            moment = datetime.fromisoformat(bound)
            moment = moment if written[1] else datetime.combine(moment, time_of_day)
            return (moment - clock.start_time) // timedelta(seconds=clock.step_seconds)
    raise InputError(
        f"{bound!r} is no date or step. Write 2024-01-31, 2024-01-31T08:00:00 without a zone, "
        "or a whole step."
    )
