"""The epidemic threshold of a temporal network."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import InitVar, dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from epicore.errors import InputError, SolverError
from epicore.models.crossing import Crossing, Family
from epicore.models.doubts import doubts_of, takes_mu
from epicore.models.parameters import (
    Model,
    Mu,
    WeightClasses,
    Weighting,
    as_number,
    check_choice,
    infectious_time,
    per_node,
    transmission,
)
from epicore.models.propagator import Propagator, Rates
from epicore.network.arrays import Bools, Floats, Ints
from epicore.network.components import cyclic_parts
from epicore.network.reading import Doubt
from epicore.network.temporal import TemporalNetwork

if TYPE_CHECKING:
    import polars as pl

NO_CYCLE = "the network has no cycle, so no chain of infections can sustain itself"
ONLY_ECHOES = "every cycle only goes back and forth between neighbours, which cannot reinfect"
SUBCRITICAL = "outbreaks die out at every transmission probability up to 1"

_SMALLEST_LOG = -600.0


@dataclass(frozen=True)
class Threshold:
    """A spectral threshold, or the reason why there is none."""

    beta: float | None
    status: Literal["found", "no_threshold"]
    model: Model
    reason: str | None
    passes: int
    """How often the solver went over the contacts."""
    infectious: str = field(default="", compare=False)
    """What μ means in time, as in "28 days". It is in steps where their length is not known."""
    doubts: tuple[Doubt, ...] = field(default=(), compare=False)
    """What could change the answer: the doubts about the reading, and about the step."""
    find_outlook: InitVar[Callable[[], str] | None] = None

    def __post_init__(self, find_outlook: Callable[[], str] | None) -> None:
        vars(self)["_find_outlook"] = find_outlook

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves the network behind, so it has an outlook only if that was asked for."""
        return {name: value for name, value in vars(self).items() if name != "_find_outlook"}

    @cached_property
    def outlook(self) -> str | None:
        """Where there is no threshold: how near the edge is, and how far one case could get."""
        find = vars(self).get("_find_outlook")
        return find() if find else None

    def to_polars(self) -> pl.DataFrame:
        """One row: beta, status, model, reason, passes."""
        import polars as pl

        row = {name: vars(self)[name] for name in ("beta", "status", "model", "reason", "passes")}
        return pl.DataFrame([row], schema_overrides={"beta": pl.Float64, "reason": pl.String})


@takes_mu
def threshold(
    network: TemporalNetwork,
    mu: Mu,
    model: Model = "cb",
    weighting: Weighting = "compound",
    *,
    tolerance: float = 1e-8,
) -> Threshold:
    """The smallest β in (0, 1] at which the one-period propagator has spectral radius 1.

    A radius that touches 1 and never exceeds it, as on a ring at β = 1, is no threshold.
    The propagator is the time-ordered product of the steps

        "ib":  I_l ← (1−μ_l)·I_l + Σ_k Ψ_kl·I_k
        "cb":  I_kl ← (1−μ_k)(1−Ψ_kl)·I_kl + Σ_{j≠l} Ψ_jk·I_jk

    where a contact from k to l of weight w transmits with Ψ = 1−(1−β)^w ("compound"), min(1, βw)
    ("linear") or β ("none"). `mu` is the mean infectious time, such as "28d", or the recovery
    probability per step, such as 0.05 or "1/28", or a mapping from label to either. The network
    need not be strongly connected: its threshold is the smallest of its components'. The search
    ends when the estimated relative error of β is below `tolerance`.

    Raises `InputError` for unusable arguments and `SolverError` if the search fails.

    >>> pairs = [(i, j) for i in range(5) for j in range(i)]
    >>> clique = TemporalNetwork.from_arrays([0] * 10, *zip(*pairs), directed=False)
    >>> round(threshold(clique, mu=0.1).beta, 6)  # β/(β + μ − βμ) = 1/3
    0.047619

    References: Koher, Lentz, Gleeson and Hövel, arXiv:1811.05809 (CB); Valdano et al.,
    Phys. Rev. X 5, 021005 (IB).
    """
    return search_threshold(network, mu, model, weighting, tolerance)[0]


def search_threshold(
    network: TemporalNetwork,
    mu: Mu,
    model: Model,
    weighting: Weighting,
    tolerance: float = 1e-8,
    start: float | None = None,
    edges: Bools | None = None,
) -> tuple[Threshold, tuple[Ints, Crossing] | None]:
    """`threshold`, with the nodes and the search of the deciding component.

    `start` is a guess, and the mask `edges` leaves the other edges out.
    """
    check_choice("model", model, Model)
    check_choice("weighting", weighting, Weighting)
    if isinstance(tolerance, str) or not 1e-10 <= (as_number(tolerance) or 0) <= 1e-3:
        raise InputError(f"tolerance must lie between 1e-10 and 1e-3, not {tolerance!r}.")
    recovery = per_node(network, "mu", mu, zero=False)
    best, passes, reason = math.inf, 0, NO_CYCLE
    critical = None
    for nodes, part in cyclic_parts(network, edges):
        loops = independent_loops(part) if model == "cb" else math.inf
        reason = ONLY_ECHOES if loops == 0 and reason != SUBCRITICAL else SUBCRITICAL
        if loops < 2:
            continue
        part_mu = recovery[nodes] if isinstance(recovery, np.ndarray) else recovery
        crossing = beta_crossing(part, part_mu, model, weighting, tolerance)
        if start is not None:
            crossing.family = replace(crossing.family, start=math.log(start))
        if (passes == 0 or crossing.reaches_one(min(best, 0.0))) and (
            root := crossing.find()
        ) < best:
            best, critical = root, (nodes, crossing)
        passes += crossing.propagator.passes
    if best == -math.inf:
        raise SolverError("The threshold is too small to represent. Check mu and the weights.")
    meaning = infectious_time(network.clock, recovery), doubts_of(network, mu)
    if best == math.inf:
        later = partial(_outlook, network, edges, model, weighting)
        return Threshold(None, "no_threshold", model, reason, passes, *meaning, later), None
    return Threshold(math.exp(best), "found", model, None, passes, *meaning), critical


def _outlook(
    network: TemporalNetwork, edges: Bools | None, model: Model, weighting: Weighting
) -> str:
    from epicore.models.outlook import outlook  # which is built on this module

    return outlook(network.restrict(edges=edges), model, weighting)


def independent_loops(component: TemporalNetwork) -> int:
    """The cycle rank of a component, directions ignored.

    CB needs two for a threshold: around a single loop one case leads to at most one other.
    """
    if component.n_nodes == 2:
        return 0
    reciprocal = int(np.count_nonzero(component.edge_reverse < component.n_edges))
    return component.n_edges - reciprocal // 2 - component.n_nodes + 1


def beta_crossing(
    component: TemporalNetwork,
    mu: float | Floats,
    model: Model,
    weighting: Weighting,
    tolerance: float,
) -> Crossing:
    """The search along log β on one strong component."""
    classes = WeightClasses.of(component)
    family = Family(
        rates=lambda x: Rates(transmission(math.exp(x), classes.weight, weighting), mu),
        start=_mean_field_guess(component, float(np.mean(mu)), weighting),
        lowest=_SMALLEST_LOG,
        highest=0.0,
        # An early transmission to a node that recovers sooner can be worth less than a late one.
        monotone=model == "ib" or not isinstance(mu, np.ndarray),
    )
    return Crossing(Propagator(component, model, classes), family, tolerance)


def _mean_field_guess(network: TemporalNetwork, mu: float, weighting: Weighting) -> float:
    """log β at which a node reached along a random contact infects one other, from a sample."""
    stride = 1 + network.n_contacts // 50_000
    sample = slice(None, None, stride)
    weight = network.contact_weight[sample] if weighting != "none" else None
    sent = np.bincount(network.contact_source[sample], weight, network.n_nodes)
    onward = stride * np.average(sent[network.contact_target[sample]], weights=weight)
    guess = math.log(2 * mu * network.period) - math.log(max(onward, 1e-100))
    return max(_SMALLEST_LOG, min(guess, math.log(0.5)))
