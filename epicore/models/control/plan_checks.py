"""Whether a closure plan holds up: in simulation, and on trade that it was not made from."""

from __future__ import annotations

import inspect
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from epicore.errors import InputError
from epicore.models.control.closures import Closable, Plan, plan_closures
from epicore.models.doubts import takes_mu
from epicore.models.outbreaks.setup import named_nodes
from epicore.models.outbreaks.simulation import simulate
from epicore.models.outbreaks.sweeps import Sweep, sweep
from epicore.models.parameters import Model, Mu, Probability, Weighting, probability
from epicore.models.spectral.sensitivity import NoThreshold
from epicore.models.spectral.thresholds import threshold
from epicore.network.temporal import TemporalNetwork

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Confirmation:
    """Monte Carlo before and after a plan. A threshold is None unless its status is "found"."""

    mc_before: float | None
    mc_before_status: str
    mc_after: float | None
    mc_after_status: str
    beta: float
    """At which the sizes are simulated."""
    size_before: float
    size_before_error: float
    size_after: float
    size_after_error: float

    def to_polars(self) -> pl.DataFrame:
        return _row(self)


@dataclass(frozen=True)
class Holdout:
    """Thresholds of the second half of the period. None means that there is none."""

    second_half_open: float | None
    second_half_planned: float | None
    """After the plan that was made on the first half."""
    second_half_hindsight: float | None
    """After as many closures planned on the second half itself."""

    def to_polars(self) -> pl.DataFrame:
        return _row(self)


@takes_mu
def confirm_plan(
    network: TemporalNetwork,
    plan: Plan,
    mu: Mu,
    beta: Probability | None = None,
    *,
    weighting: Weighting | None = None,
    runs: int = 10_000,
    seed: int = 1,
    threads: int | None = None,
) -> Confirmation:
    """The simulated threshold, and the mean outbreak size at `beta`, without and with the plan.

    `beta` defaults to the threshold that the plan reaches, or to 1 if it leaves none, and
    `weighting` to that of the plan.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a result of plan_closures, not {type(plan).__name__}.")
    if plan.closed and not len(Closable(network, plan.close).positions(plan.closed)):
        raise InputError("The network has nothing that the plan closes. Check its labels.")
    level = None if beta is None else probability("beta", beta)
    weighting = plan.weighting if weighting is None else weighting
    how: dict[str, Any] = {"runs": runs, "seed": seed, "threads": threads, "weighting": weighting}
    before, after = (sweep(side, mu, **how) for side in (network, plan.apply(network)))
    return confirmation(network, plan, mu, level, before, after, **how)


def confirmation(
    network: TemporalNetwork,
    plan: Plan,
    mu: Mu,
    beta: float | None,
    before: Sweep,
    after: Sweep,
    **how: Any,
) -> Confirmation:
    """Combine the two sweeps' thresholds with sizes at `beta`. `how` is passed to `simulate`."""
    if beta is None:
        beta = (plan.beta_crit[-1] or 1.0) if plan.beta_crit else plan.beta_before
    sides = (network, plan.apply(network))
    large, small = (simulate(side, beta, mu, **how) for side in sides)
    return Confirmation(
        before.beta, before.status, after.beta, after.status, beta,
        large.mean_size, large.standard_error, small.mean_size, small.standard_error,
    )  # fmt: skip


@takes_mu
def holdout_plan(
    network: TemporalNetwork,
    mu: Mu,
    budget: int,
    *,
    model: Model = "cb",
    weighting: Weighting = "compound",
    **options: Any,
) -> Holdout:
    """Plan on the first half of the period, and judge the plan on the second.

    Each half repeats with its own length. `options` are those of `plan_closures`. If the first half
    has no threshold, its plan closes nothing.
    """
    if network.period < 2:
        raise InputError("A period of one step has no two halves.")
    middle = network.period // 2
    first, second = network.during(0, middle), network.during(middle, network.period)

    known = set(inspect.signature(plan_closures).parameters)
    if unknown := sorted(set(options) - known):
        raise InputError(f"holdout_plan takes the options of plan_closures, not {unknown[0]!r}.")
    options |= {"model": model, "weighting": weighting, "compare": False}
    if options.get("exclude") is not None:  # both plans read it, so it cannot be an iterator
        options["exclude"] = named_nodes(network, options["exclude"])

    def judged(planned_on: TemporalNetwork | None) -> float | None:
        remaining = second
        if planned_on is not None:
            with suppress(NoThreshold):
                remaining = plan_closures(planned_on, mu, budget, **options).apply(second)
        return threshold(remaining, mu, model, weighting).beta

    return Holdout(judged(None), judged(first), judged(second))


def _row(result: Any) -> pl.DataFrame:
    import polars as pl

    row = asdict(result)
    return pl.DataFrame([row], {k: pl.String if k.endswith("status") else pl.Float64 for k in row})
