"""What a reader must know before trusting an inference."""

from collections.abc import Iterator

import numpy as np

from epicore.findings import Finding
from epicore.models.investigation.posterior import Inference

_AT_AN_END = 0.015  # of the range, on a log scale; the prior's interval ends at 0.05


def doubts(
    seen: Inference, needed: int, change: float, other_routes: float, noticed: float
) -> Iterator[Finding]:
    """`needed` are the introductions that the dates of the contacts demand."""
    if not seen.converged:
        yield Finding("inference_unsettled", change=change)
    if not seen.positive.any():
        yield Finding("no_positive")
    if (count := seen.introductions) > 1 and not other_routes:
        yield Finding("several_introductions", introductions=count, possible=count > needed)
    apart = seen.positive.copy()
    apart[seen.network.edge_source] = apart[seen.network.edge_target] = False
    if apart.any():
        yield Finding("positives_without_contacts", positives=apart.sum())
    if late := ((seen.outside - seen.origin > 0.5) & seen.positive).sum():
        yield Finding("positives_by_other_route", positives=late)
    if false := (seen.infected[seen.positive] < 0.5).sum():
        yield Finding("false_alarms", positives=false)
    if not noticed and 1 < seen.positive.sum() < seen.infected[~seen.positive].sum():
        yield Finding("found_by_tracing")
    if len(seen.betas) > 1:
        low, high = np.log(seen.betas[[0, -1]])
        lower, upper = (np.log(seen.beta_interval) - low) / (high - low)
        if min(lower, 1 - upper) < _AT_AN_END:
            yield Finding("beta_at_an_end", low=lower < 1 - upper)
    if seen.culled.any():
        yield Finding("culled", holdings=seen.culled.sum())
