"""How the records cover the period: stray times far from the rest, and gaps."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import IS_RECORD, Notes
from epicore.ingest.records.axis import DAY, Axis, extent
from epicore.ingest.records.steps import TickRange

_FRINGE = 0.05  # at most this share of the records at either end is stray for lying a year off
_YEAR, _DECADE = 365, 3652
_FAR = 1000  # numeric time is stray at this many times the length of the rest
_HOLIDAY = 5  # days: Easter, or Christmas beside a weekend
_CHANCE = 0.01
_MOST_GAPS = 10
_FEWEST_DAYS = 20
_HEAVY = 5  # times the records of the median day


@dataclass(frozen=True, eq=False)
class Coverage:
    """The units of time that have records: days for dates, steps for numeric time."""

    axis: Axis
    times: tuple[int, int]
    """The earliest and the latest record."""
    origin: int
    unit: int
    occupied: NDArray[np.float64]
    """The units with records, in order, counted from the origin."""
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, rows: pl.DataFrame, axis: Axis) -> "Coverage":
        ticks = rows["ticks"].filter(rows.select(IS_RECORD).to_series())
        times = extent(ticks) or (0, 0)
        unit = DAY if axis.by_days else axis.step_ticks
        origin = times[0] - times[0] % DAY if axis.by_days else times[0]
        since = (pl.first() - pl.lit(origin, pl.Int128)).cast(pl.Float64)
        # The small term keeps rounding from moving a midnight into the day before.
        units = ticks.to_frame().lazy().group_by(unit=(since / float(unit) + 1e-7).floor()).len()
        occupied, counts = units.sort("unit").collect(engine="streaming")
        return cls(axis, times, origin, unit, occupied.to_numpy(), counts.cast(pl.Int64).to_numpy())

    def tick(self, unit: float) -> int:
        return self.origin + int(unit) * self.unit

    def spell(self, unit: float) -> str:
        return self.axis.spell(self.tick(unit))


def find_strays(coverage: Coverage, window: TickRange) -> TickRange | None:
    """The window outside which times are stray, or None. A given start or end is trusted."""
    occupied, total = coverage.occupied, np.cumsum(coverage.counts)
    if not len(total):
        return None
    fringe = math.floor(_FRINGE * total[-1])
    low, middle, high = np.searchsorted(total, [fringe + 1, total[-1] / 2, total[-1] - fringe])
    if not coverage.axis.by_days:
        first, last = _grow(occupied, low, high, _FAR * (occupied[high] - occupied[low] + 1))
    else:
        near, wide = _grow(occupied, low, high, _YEAR), _grow(occupied, middle, middle, _DECADE)
        first, last = max(near[0], wide[0]), min(near[1], wide[1])
    first = first if window.start is None else 0
    last = last if window.end is None else len(occupied) - 1
    inside = coverage.counts[first : last + 1].sum()
    if inside == total[-1]:
        return None
    if 2 * inside <= total[-1]:
        raise InputError(
            f"The times run from {coverage.spell(0)} to {coverage.spell(occupied[-1])}, in groups "
            "that lie far apart. Set start and end to the window that the study covers."
        )
    return TickRange(
        coverage.tick(occupied[first - 1 : first + 1].mean()) if first else None,
        coverage.tick(occupied[last : last + 2].mean()) if last + 1 < len(occupied) else None,
    )


def _grow(occupied: NDArray[np.float64], low: int, high: int, reach: float) -> tuple[int, int]:
    """Widen a range across each gap that is no longer than `reach`, or than the range itself."""
    while True:
        limit = max(reach, occupied[high] - occupied[low])
        breaks = np.flatnonzero(np.diff(occupied) > limit)
        first = int(breaks[breaks < low].max(initial=-1)) + 1
        last = int(breaks[breaks >= high].min(initial=len(occupied) - 1))
        if (first, last) == (low, high):
            return first, last
        low, high = first, last


def mention_heavy_ends(coverage: Coverage, notes: Notes) -> None:
    """Mention a first or last day with so many records that undated ones may lie on it."""
    counts = coverage.counts
    if len(counts) < _FEWEST_DAYS or not coverage.axis.by_days:
        return
    usual, busy = np.quantile(counts[1:-1], [0.5, 0.95])
    for end in (0, -1):
        if counts[end] >= max(_HEAVY * usual, 2 * busy, _FEWEST_DAYS):
            day = coverage.spell(coverage.occupied[end])
            facts = {"first": end == 0, "day": day, "records": counts[end], "median": usual}
            notes.add(Finding("heavy_end", **facts))


def flag_gaps(coverage: Coverage, span: tuple[int, int], notes: Notes) -> None:
    """Flag the stretches without records that the rhythm of the others does not explain."""
    dated = coverage.axis.by_days
    occupied = coverage.occupied.astype(np.int64)
    first, last = ((tick - coverage.origin) // coverage.unit for tick in span)
    edges = np.concatenate([[first - 1], occupied, [last + 1]])
    empty = np.diff(edges) - 1
    if len(occupied) < 4:
        unusual = empty > (_YEAR if dated else math.inf)
    else:
        beat = int(np.gcd.reduce(np.diff(occupied)))  # 7 if every record is dated on a Monday
        missed = np.sort(empty[1:-1] // beat)
        ordinary = missed[: len(missed) - 1 - len(missed) // 50]
        idle = (ordinary.sum() + 1) / (ordinary.sum() + len(ordinary) + 2)
        # After each beat with records, a run of k empty beats has the probability idle^k.
        unusual = empty // beat > math.log(_CHANCE / len(occupied)) / math.log(idle)
        unusual &= empty > _HOLIDAY
        if dated:
            unusual |= empty > max(_YEAR, (last - first) / 2)
        elif ordinary.any():  # numeric time has no calendar by which to tell a night from a gap
            unusual &= empty > (last - first) / 2
    gaps = np.flatnonzero(unusual)
    longest = np.sort(gaps[np.argsort(-empty[gaps], kind="stable")[:_MOST_GAPS]])
    for gap in longest:
        start, end = coverage.spell(edges[gap] + 1), coverage.spell(edges[gap + 1] - 1)
        unit = "day" if dated else "step"
        notes.flag("gap", Finding("gap", length=empty[gap], unit=unit, first=start, last=end))
    if more := len(gaps) - len(longest):
        notes.flag("gap", Finding("more_gaps", count=more))
