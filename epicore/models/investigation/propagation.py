"""Belief propagation for one β: with as few origins as the results allow.

Messages can only carry a prior in which each node is an origin independently. So the expected
number of origins, γ, is lowered from 1 until the posterior has hardly more than the results need.
Where it is affordable, each likely origin is then tried alone, which is exact on a tree.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from epicore.models.investigation.layout import Layout
from epicore.models.investigation.settling import settle, unheard
from epicore.models.kernels.inference.histories import Outside
from epicore.models.kernels.inference.messages import FLOOR, Messages, Pairs
from epicore.models.kernels.inference.sweeps import (
    INFECTED,
    LOG_WEIGHT,
    OUTSIDE,
    Dates,
    Marginals,
    Problem,
    date_introductions,
    log_evidence,
)
from epicore.models.parameters import Weighting
from epicore.network.arrays import Bools, Floats, Ints

SETTLED = 0.01
"""A computation has converged if its last sweep moved no probability by more than this."""
LEAST_GAMMA = 1e-4
"""The prior odds of one introduction more than the dates of the contacts demand."""

_SPARE_ORIGINS = 0.3  # that the posterior may expect beyond those that are needed
_OTHER_ROUTE = 1e-3  # of a proven case, relative to an introduction there
_SMALL = 2e5  # nanoseconds a sweep, up to which the messages settle to rounding
_LARGE, _LAST_SWEEPS = 1e8, 20
_EACH_ORIGIN, _EACH_ORIGIN_IF_UNPROVEN = 6e7, 5e8  # nanoseconds for one sweep from every origin
_UNLIKELY = 1e-3  # the share of the origins that need not be tried
_IMPOSSIBLE = math.log(FLOOR) * 0.8


@dataclass(frozen=True, eq=False)
class Origins:
    """The prior on infections by no recorded contact. The masks are over a layout's nodes."""

    possible: Bools
    """Where an introduction can explain a result."""
    of_all: Bools
    """Where one introduction can explain all proven cases."""
    proven: Bools
    choices: int
    """The nodes of the whole network at which the disease may have come in."""
    window: int
    needed: int
    """The introductions that the dates of the contacts demand."""
    other_route: float
    """Each node's chance."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A posterior over a layout's nodes and contacts."""

    by_node: Floats
    """The columns of `Marginals.by_node` up to `OUTSIDE`."""
    origin: Floats
    outside_step: Ints
    introduced_at: Floats
    transmitted: Floats
    change: float
    """The most that the last sweep moved a node's probability."""

    @classmethod
    def mixed(cls, parts: Sequence[Estimate], weights: Floats) -> Estimate:
        def mean(name: str) -> Floats:
            terms = zip(weights, parts, strict=True)
            return np.asarray(sum(weight * getattr(part, name) for weight, part in terms))

        outside = weights[:, None] * np.array([part.by_node[:, OUTSIDE] for part in parts])
        steps = np.array([part.outside_step for part in parts])
        step = steps[outside.argmax(axis=0), np.arange(steps.shape[1])]
        return cls(
            mean("by_node"),
            mean("origin"),
            step,
            mean("introduced_at"),
            mean("transmitted"),
            float(mean("change")),
        )


class Solution(NamedTuple):
    """For one β. The posterior may be costly, so it is computed only when asked for."""

    log_evidence: float
    estimate: Callable[[], Estimate]


class ContradictionError(Exception):
    """No history of a node agrees with its results. The argument is its place in the layout."""


class Propagation:
    """Solves one layout for any β, starting from the messages of the nearest earlier one."""

    def __init__(self, layout: Layout, origins: Origins) -> None:
        self._layout, self._origins = layout, origins
        self.small = layout.work <= _SMALL
        # Settling takes many sweeps, and the contacts that lead to no result need only the last.
        self._telling = layout.leading_to_results() if layout.work > _LARGE else layout
        self._heard: dict[float, Messages] = {}

    def solve(self, beta: float, weighting: Weighting) -> Solution:
        layout, origins = self._layout, self._origins
        problem, found, evidence, change = self._with_few_origins(beta, weighting)
        heard = self._heard[beta]
        if self._telling is not layout:
            return Solution(evidence, partial(self._widened, beta, weighting, problem.outside))
        estimate = self._estimate(problem, heard, found, change)
        if origins.other_route or found.by_node[:, OUTSIDE].sum() < 1.5:
            exact = self._from_each_origin(problem.pairs, self._worth_trying(estimate))
            if exact is not None:
                return exact
        return Solution(evidence, lambda: estimate)

    def _widened(self, beta: float, weighting: Weighting, outside: Outside) -> Estimate:
        layout = self._layout
        problem = self._problem(layout.pairs(beta, weighting), outside)
        heard = layout.widened(self._telling, self._heard[beta])
        found, change = settle(problem, heard, layout.room, self.small, _LAST_SWEEPS)
        return self._estimate(problem, heard, found, change)

    def _worth_trying(self, tuned: Estimate) -> Ints:
        """The origins to try alone: all, or else the likely ones, or else none."""
        origins, work = self._origins, self._layout.work
        nodes = np.flatnonzero(origins.of_all)
        if origins.proven.any() and not self.small:
            nodes = nodes[np.argsort(tuned.origin[nodes], kind="stable")]
            chances = tuned.origin[nodes]
            nodes = nodes[np.cumsum(chances) > _UNLIKELY * chances.sum()]
        allowed = _EACH_ORIGIN if origins.proven.any() else _EACH_ORIGIN_IF_UNPROVEN
        return nodes if len(nodes) * work <= allowed else nodes[:0]

    def _with_few_origins(
        self, beta: float, weighting: Weighting
    ) -> tuple[Problem, Marginals, float, float]:
        """The prior that γ ends at, the posterior, the log evidence, and the last change."""
        origins, part, gamma = self._origins, self._telling, 1.0
        telling = part.pairs(beta, weighting)
        if self._heard:
            nearest = min(self._heard, key=lambda other: abs(math.log(other / beta)))
            heard = Messages(*map(np.copy, self._heard[nearest]))
        else:
            heard = unheard(telling)
        self._heard[beta] = heard
        for attempt in count(1):
            problem = Problem(part.events, telling, part.periods, self._outside(gamma))
            found, change = settle(problem, heard, part.room, self.small)
            if (impossible := np.isneginf(found.by_node[:, LOG_WEIGHT])).any():
                raise ContradictionError(int(impossible.argmax()))
            total = found.by_node[:, OUTSIDE].sum()
            spare = total - origins.needed
            if origins.other_route or spare <= _SPARE_ORIGINS or gamma == LEAST_GAMMA:
                break
            # With proven cases the spare origins are in proportion to γ, and otherwise all are.
            factor = _SPARE_ORIGINS / 3 / spare if origins.proven.any() else 1 / total
            gamma = max(gamma * factor**attempt, LEAST_GAMMA)
        # Taking out the prior of the number of origins leaves the evidence, given that number.
        evidence = log_evidence(problem, heard, *part.room)
        evidence -= origins.needed * math.log(gamma)
        evidence -= np.log1p(-problem.outside.introduction).sum()
        return problem, found, float(evidence), change

    def _outside(self, gamma: float) -> Outside:
        origins = self._origins
        each = min(gamma / origins.choices, 0.5)
        other = np.maximum(origins.other_route, _OTHER_ROUTE * each * origins.proven)
        return Outside(each * origins.possible * (1 - other), other, origins.window)

    def _from_each_origin(self, pairs: Pairs, nodes: Ints) -> Solution | None:
        """None if no single origin can explain the results."""
        origins, parts, logs = self._origins, [], []
        for node in nodes:
            introduction = np.zeros(len(origins.possible))
            other = np.full(len(introduction), origins.other_route)
            introduction[node], other[node] = 1.0, 0.0
            problem = self._problem(pairs, Outside(introduction, other, origins.window))
            heard = unheard(pairs)
            found, change = settle(problem, heard, self._layout.room, self.small)
            if np.isfinite(found.by_node[:, LOG_WEIGHT]).all():
                evidence = log_evidence(problem, heard, *self._layout.room)
                if evidence > _IMPOSSIBLE:
                    parts.append(self._estimate(problem, heard, found, change))
                    logs.append(evidence)
        if not parts:
            return None
        mixed = Estimate.mixed(parts, softmax(logs))
        return Solution(logsumexp(logs) - math.log(origins.choices), lambda: mixed)

    def _problem(self, pairs: Pairs, outside: Outside) -> Problem:
        return Problem(self._layout.events, pairs, self._layout.periods, outside)

    def _estimate(
        self, problem: Problem, heard: Messages, found: Marginals, change: float
    ) -> Estimate:
        layout, by_node = self._layout, _chances(found.by_node[:, :LOG_WEIGHT])
        steps, size = layout.now - layout.first + 1, len(by_node)
        dates = Dates(
            np.zeros(steps), np.zeros(size, np.int64), np.zeros(size), np.empty((2, steps))
        )
        date_introductions(
            np.flatnonzero(by_node[:, OUTSIDE]), problem, heard, dates, *self._layout.room
        )
        origin, total = by_node[:, OUTSIDE] * dates.share, by_node[:, OUTSIDE].sum()
        if total > 0 and not self._origins.other_route:  # the origins are a whole number
            origin *= max(self._origins.needed, round(total)) / total
        return Estimate(
            by_node=by_node,
            origin=np.minimum(origin, by_node[:, INFECTED]),
            outside_step=dates.likeliest,
            introduced_at=dates.by_step[: self._origins.window],
            transmitted=_chances(found.infecting[layout.receiving]),
            change=change,
        )


def _chances(values: Floats) -> Floats:
    """Without rounding above 1, or the traces that the messages' floor leaves in place of 0."""
    return np.where(values > math.sqrt(FLOOR), np.minimum(values, 1.0), 0.0)
