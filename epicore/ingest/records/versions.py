"""The records that stand after all corrections, which a run compares with the run before."""

import json
import math

import polars as pl

from epicore.ingest.diagnostics import USABLE, Reason
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.axis import DAY, Axis, extent
from epicore.ingest.records.corrections import CONTENT, KEY
from epicore.ingest.records.steps import TickRange
from epicore.ingest.results import Versions
from epicore.ingest.values.times import TICKS

_DECIDING = {
    *("movement_id", "time", "source", "target", "weight", "animal", "directed", "keep", "status"),
    *("holding", "departure", "arrival", "event", "until", "duration", "time_of_day"),
    *("date_format", "time_zone", "time_unit", "duration_unit", "unknown", "identifiers"),
}
"""The settings under which the same rows give other records. The window is not among them."""


def find_versions(
    compared: pl.DataFrame,
    placed: pl.DataFrame,
    options: ContactOptions,
    axis: Axis,
    window: TickRange,
    start: int,
) -> Versions:
    """From the same rows as they were `compared`, and once `placed` in the window."""
    outside = placed["reason"].is_in([Reason.OUTSIDE, Reason.STRAY]).fill_null(False)
    # A filter would copy the columns, which are shared with the rows as it is.
    rows = compared.select(KEY, CONTENT, counted=pl.when(USABLE).then(~outside))
    first = window.start
    if first is None:
        first = (extent(compared["ticks"].filter(~outside)) or (start,))[0]
    last = math.inf if window.end is None else window.end / TICKS
    settings = options.model_dump(include=_DECIDING, exclude_defaults=True)
    in_days = axis.dated and axis.step_ticks % DAY == 0
    return Versions(
        rows,
        json.dumps([settings, axis.kind, in_days], sort_keys=True),
        (first / TICKS, last),
        start / TICKS,
        axis.step_ticks / TICKS,
    )
