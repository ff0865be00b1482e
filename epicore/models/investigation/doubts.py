"""What a reader must know before trusting an inference. No sentence names a holding."""

from collections.abc import Iterator

import numpy as np

from epicore.models.investigation.posterior import Inference

_AT_AN_END = 0.015  # of the range, on a log scale; the prior's interval ends at 0.05


def doubts(
    seen: Inference, needed: int, change: float, other_routes: float, noticed: float
) -> Iterator[str]:
    """`needed` are the introductions that the dates of the contacts demand."""
    if not seen.converged:
        yield (
            f"The computation has not converged: probabilities still moved by up to {change:.2f} "
            "in its last round. They are the mean of the last rounds, so take them as rough."
        )
    if not seen.positive.any():
        yield (
            "No result is positive, so nothing shows that there is an outbreak. The probabilities "
            "say where the disease would be if it had come in once."
        )
    if seen.introductions > 1 and not other_routes:
        link = "plausible " * (seen.introductions > needed)
        yield (
            f"No {link}chain of recorded movements from one origin joins all the positive "
            f"holdings. They need {seen.introductions:,} separate introductions, or infection by "
            "another route, such as neighbours, vehicles or unrecorded movements."
        )
    late = int(((seen.outside - seen.origin > 0.5) & seen.positive).sum())
    if late:
        yield (
            f"{_positives(late)} probably infected by another route: neither a recorded movement "
            "nor an introduction within the given dates explains the result."
        )
    if false := int((seen.infected[seen.positive] < 0.5).sum()):
        yield (
            f"{_positives(false)} taken as more likely a false alarm than a case, given the tests' "
            "specificity and the lack of a likely link to other cases. This ignores why a holding "
            "was tested. If a case is confirmed, give its result a specificity of 1."
        )
    if not noticed and 1 < seen.positive.sum() < seen.infected[~seen.positive].sum():
        yield (
            "The positives are taken to have been found by tracing. If several came to light by "
            "their signs, there may be far fewer undetected cases: set noticed to the share of "
            "cases that would."
        )
    if len(seen.betas) > 1:
        low, high = np.log(seen.betas[[0, -1]])
        lower, upper = (np.log(seen.beta_interval) - low) / (high - low)
        if min(lower, 1 - upper) < _AT_AN_END:
            end = "low" if lower < 1 - upper else "high"
            yield (
                f"The results point to the {end} end of the range of β, so it may lie outside. "
                "Widen the range if that is possible."
            )


def _positives(count: int) -> str:
    return "1 positive holding was" if count == 1 else f"{count:,} positive holdings were"
