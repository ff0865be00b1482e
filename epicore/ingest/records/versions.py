"""The records that stand after all corrections, which a run compares with the run before."""

import json
import math
from dataclasses import dataclass

import polars as pl

from epicore.ingest.diagnostics import USABLE, Reason
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.axis import DAY, Axis, extent
from epicore.ingest.records.corrections import CONTENT, KEY
from epicore.ingest.records.steps import TickRange
from epicore.ingest.values.times import TICKS

_DECIDING = {
    *("movement_id", "time", "source", "target", "weight", "animal", "directed", "keep", "status"),
    *("holding", "departure", "arrival", "event", "until", "duration", "time_of_day"),
    *("date_format", "time_zone", "time_unit", "duration_unit", "unknown", "identifiers"),
}
"""The settings under which the same rows give other records. The window is not among them."""


@dataclass(frozen=True, eq=False)
class Versions:
    """The usable rows, also those outside the window. Times are seconds, or the file's unit."""

    rows: pl.DataFrame
    """Their `KEY` and `CONTENT`, their `moment`, and whether each is `counted` by the study."""
    basis: str
    """How they were read. Records that were read in two ways cannot be compared."""
    reach: tuple[float, float]
    """The times in which a record that is missing must have been deleted.

    Without `start`, that is from the first row on, since a source may let go of its oldest rows.
    """
    start: float
    """When step 0 begins."""
    step: float

    @classmethod
    def of(
        cls,
        compared: pl.DataFrame,
        placed: pl.DataFrame,
        options: ContactOptions,
        axis: Axis,
        window: TickRange,
        start: int,
    ) -> "Versions":
        """From the same rows as they were `compared`, and once `placed` in the window."""
        outside = placed["reason"].is_in([Reason.OUTSIDE, Reason.STRAY]).fill_null(False)
        moment = pl.col("ticks").cast(pl.Float64) / float(TICKS)
        rows = compared.with_columns(counted=~outside).filter(USABLE)
        on_time = compared["ticks"].filter(~outside)
        first = (extent(on_time) or (start,))[0] if window.start is None else window.start
        last = math.inf if window.end is None else window.end / TICKS
        settings = options.model_dump(include=_DECIDING, exclude_defaults=True)
        in_days = axis.dated and axis.step_ticks % DAY == 0
        return cls(
            rows.select(KEY, CONTENT, "counted", moment=moment),
            json.dumps([settings, axis.kind, in_days], sort_keys=True),
            (first / TICKS, last),
            start / TICKS,
            axis.step_ticks / TICKS,
        )
