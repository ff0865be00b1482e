"""When partners trade."""

from datetime import date

import numpy as np

from epicore.network.arrays import Floats, Ints

FIRST_DAY = date(2010, 1, 1)
DAYS = 365
MAX_DAYS_PER_EDGE = 150
WEEKDAY_ACTIVITY = np.array([1.25, 1.15, 1.0, 0.85, 0.65, 0.12, 0.03])
"""Monday to Sunday."""
HABIT = 0.7
"""The chance that a movement is drawn for its edge's usual weekday."""
HOLIDAYS = ((1, 1), (4, 2), (4, 5), (5, 1), (5, 13), (5, 24), (10, 3), (12, 24), (12, 25), (12, 26))
"""(month, day)"""
TICKETS = 2**15


def usual_weekdays(rng: np.random.Generator, count: int) -> Ints:
    """A weekday for each of `count` holdings, with Monday as 0."""
    return rng.choice(7, count, p=WEEKDAY_ACTIVITY / WEEKDAY_ACTIVITY.sum())


def trading_days(rng: np.random.Generator, counts: Ints, weekday: Ints) -> tuple[Ints, Ints]:
    """The edge and day of each movement: `counts[e]` different days, mostly on `weekday[e]`."""
    tickets = _tickets()
    missing = counts
    waiting = np.arange(len(counts))
    keys = np.empty(0, dtype=np.int64)
    finished = [keys]
    while len(waiting):
        edge = np.repeat(waiting, missing)
        day = tickets[weekday[edge], rng.integers(TICKETS, size=len(edge))]
        keys = np.sort(np.concatenate([keys, edge * DAYS + day]))
        keys = keys[np.diff(keys, prepend=-1) > 0]
        held = np.diff(np.searchsorted(keys, waiting * DAYS), append=len(keys))
        missing = counts[waiting] - held
        short = missing > 0
        finished.append(keys[np.repeat(~short, held)])
        keys, waiting, missing = keys[np.repeat(short, held)], waiting[short], missing[short]
    edge, day = np.divmod(np.concatenate(finished), DAYS)
    return edge, day.astype(np.int16)


def _tickets() -> Ints:
    """For each usual weekday a row of days, each repeated in proportion to its probability."""
    weekday = (np.arange(DAYS) + FIRST_DAY.weekday()) % 7
    activity = WEEKDAY_ACTIVITY[weekday] * _season()
    rows = []
    for usual in range(7):
        habitual = activity * (weekday == usual)
        chance = HABIT * habitual / habitual.sum() + (1 - HABIT) * activity / activity.sum()
        rows.append(np.searchsorted(np.cumsum(chance), (np.arange(TICKETS) + 0.5) / TICKETS))
    return np.array(rows, dtype=np.int16)


def _season() -> Floats:
    """Activity through the year: high in April and October, and low on holidays."""
    season = 1 + 0.12 * np.cos(4 * np.pi * (np.arange(DAYS) - 110) / DAYS)
    for month, day in HOLIDAYS:
        season[(FIRST_DAY.replace(month=month, day=day) - FIRST_DAY).days] *= 0.15
    return season
