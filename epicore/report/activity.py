"""When nodes are active, as in the views `activity` and `inter_event_times`.

The views group and sort every contact twice, which takes seconds for a country. Here one sort of
whole numbers serves both.
"""

import numpy as np
import polars as pl

from epicore.report.source import Source
from epicore.store.queries import named_query

CONTACTS_AT_ONCE = 4_000_000


def activity_and_gaps(source: Source) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Frames of step and active_nodes, and of gap and share_at_least."""
    period = source.run["period"]
    contacts = source.view("region_networks").filter(region="all")["region_contacts"].sum()
    parts = 2 ** (int(contacts) // CONTACTS_AT_ONCE).bit_length()
    active, occurrences = np.zeros((2, period), dtype=np.int64)
    for part in range(parts):
        rows = named_query(source.connection, "figure_events", parts=parts, part=part)
        events = rows["event"].to_numpy(writable=True)
        events.sort()
        gaps = np.diff(events, prepend=-period)
        active += np.bincount(events[gaps > 0] & (2**32 - 1), minlength=period)
        # From one node to the next, the difference is more than any gap.
        occurrences += np.bincount(gaps.clip(max=period, out=gaps), minlength=period + 1)[:period]
    occurrences[0] = 0
    seen = np.flatnonzero(occurrences)
    at_least = occurrences[seen][::-1].cumsum()[::-1]
    return (
        pl.DataFrame({"step": np.arange(period), "active_nodes": active}),
        pl.DataFrame({"gap": seen, "share_at_least": at_least / occurrences.sum()}),
    )
