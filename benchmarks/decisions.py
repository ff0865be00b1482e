"""Sensitivity and closure plans."""

from collections.abc import Iterator

import epicore
from benchmarks.timing import Row, cold, country, in_turn, timed

MU = 1 / 28


def sensitivity_and_plan() -> Iterator[Row]:
    """On the core of the full-size demo, beside one CB threshold."""
    core = country().network().gscc()
    (threshold, _), (shares, _) = in_turn(
        lambda: epicore.threshold(cold(core), MU),
        lambda: epicore.sensitivity(cold(core), MU).by_node,
        repeats=5,
    )
    yield Row("sensitivity", shares, threshold, at_most=2)
    seconds, plan = timed(lambda: epicore.plan_closures(cold(core), MU, 100))
    work = f"{len(plan.nodes)} closures, from {plan.beta_before:.3g} to {plan.beta_crit[-1]:.3g}"
    yield Row(f"{work}, with the simpler rankings", seconds, threshold, at_most=150)
