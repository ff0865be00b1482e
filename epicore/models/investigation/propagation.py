"""Belief propagation for one β: with as few origins as the results allow.

Messages can only carry a prior in which each node is an origin independently. So the expected
number of origins, γ, is lowered from 1 until the posterior has hardly more than the results need.
Where it is affordable, each likely origin is then tried alone, which is exact on a tree.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from epicore.models.investigation.factor_graph import FactorGraph
from epicore.models.investigation.settling import settle, unheard
from epicore.models.kernels.inference import sweeps
from epicore.models.kernels.inference.histories import Outside
from epicore.models.kernels.inference.messages import FLOOR, Messages
from epicore.models.kernels.inference.sweeps import INFECTED, LOG_WEIGHT, OUTSIDE, Problem
from epicore.network.arrays import Bools, Floats, Ints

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
class OriginPrior:
    """The prior on infections by no recorded contact. The masks are over a factor graph's nodes."""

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

    def outside(self, gamma: float) -> Outside:
        """With γ origins expected."""
        each = min(gamma / self.choices, 0.5)
        other = np.maximum(self.other_route, _OTHER_ROUTE * each * self.proven)
        return Outside(each * self.possible * (1 - other), other, self.window)

    def only(self, origin: int) -> Outside:
        introduction = 1.0 * (np.arange(len(self.possible)) == origin)
        return Outside(introduction, self.other_route * (1 - introduction), self.window)


@dataclass(frozen=True, eq=False)
class Posterior:
    """A posterior over a factor graph's nodes and contacts."""

    by_node: Floats
    """The columns of `Marginals.by_node` up to `OUTSIDE`."""
    origin: Floats
    outside_step: Ints
    introduced_at: Floats
    transmitted: Floats
    change: float
    """The most that the last sweep moved a node's probability."""

    @classmethod
    def mixed(cls, parts: Sequence[Posterior], weights: Floats) -> Posterior:
        def mean(name: str) -> Any:
            return sum(w * getattr(part, name) for w, part in zip(weights, parts, strict=True))

        outside = weights[:, None] * np.array([part.by_node[:, OUTSIDE] for part in parts])
        steps = np.array([part.outside_step for part in parts])
        means = {each.name: mean(each.name) for each in fields(cls) if each.name != "outside_step"}
        return cls(**means, outside_step=steps[outside.argmax(axis=0), np.arange(steps.shape[1])])


class Solution(NamedTuple):
    """For one β. The posterior may be costly, so it is computed only when asked for."""

    log_evidence: float
    posterior: Callable[[], Posterior]


class ContradictionError(Exception):
    """No history of a node agrees with its results. The argument is its place in the graph."""


class Propagation:
    """Solves one factor graph for any β, starting from the messages of the nearest earlier one."""

    def __init__(self, graph: FactorGraph, prior: OriginPrior) -> None:
        self._graph, self._prior = graph, prior
        self.small = graph.work <= _SMALL
        # Settling takes many sweeps, and the contacts that lead to no result need only the last.
        self._telling = graph.leading_to_results() if graph.work > _LARGE else graph
        self._heard: dict[float, Messages] = {}

    def solve(self, beta: float) -> Solution:
        prior, gamma = self._prior, 1.0
        problem = self._telling.problem(beta, prior.outside(gamma))
        heard = unheard(problem.pairs)
        if self._heard:
            nearest = min(self._heard, key=lambda other: abs(math.log(other / beta)))
            heard = Messages(*map(np.copy, self._heard[nearest]))
        self._heard[beta] = heard
        for attempt in count(1):
            found, change = settle(problem, heard, self.small)
            if (impossible := np.isneginf(found.by_node[:, LOG_WEIGHT])).any():
                raise ContradictionError(int(impossible.argmax()))
            total = found.by_node[:, OUTSIDE].sum()
            spare = total - prior.needed
            if prior.other_route or spare <= _SPARE_ORIGINS or gamma == LEAST_GAMMA:
                break
            # With proven cases the spare origins are in proportion to γ, and otherwise all are.
            factor = _SPARE_ORIGINS / 3 / spare if prior.proven.any() else 1 / total
            gamma = max(gamma * factor**attempt, LEAST_GAMMA)
            problem = problem._replace(outside=prior.outside(gamma))
        # Taking out the prior of the number of origins leaves the evidence, given that number.
        evidence = sweeps.log_evidence(problem, heard) - prior.needed * math.log(gamma)
        evidence -= float(np.log1p(-problem.outside.introduction).sum())
        if self._telling is not self._graph:
            return Solution(evidence, partial(self._widened, beta, problem.outside))
        tuned = self._posterior(problem, heard, found, change)
        exact = self._from_each_origin(problem, tuned) if prior.other_route or total < 1.5 else None
        return exact or Solution(evidence, lambda: tuned)

    def _widened(self, beta: float, outside: Outside) -> Posterior:
        problem = self._graph.problem(beta, outside)
        heard = self._graph.widened(self._telling, self._heard[beta])
        return self._posterior(problem, heard, *settle(problem, heard, self.small, _LAST_SWEEPS))

    def _from_each_origin(self, problem: Problem, tuned: Posterior) -> Solution | None:
        """Tries all origins alone, or else the likely ones.

        None if that is too much work, or if no single origin can explain the results.
        """
        prior, parts, logs = self._prior, [], []
        nodes, proven = np.flatnonzero(prior.of_all), prior.proven.any()
        if proven and not self.small:
            nodes = nodes[np.argsort(tuned.origin[nodes], kind="stable")]
            chances = tuned.origin[nodes]
            nodes = nodes[np.cumsum(chances) > _UNLIKELY * chances.sum()]
        if len(nodes) * self._graph.work > (_EACH_ORIGIN if proven else _EACH_ORIGIN_IF_UNPROVEN):
            return None
        for node in nodes.tolist():
            problem, heard = problem._replace(outside=prior.only(node)), unheard(problem.pairs)
            found, change = settle(problem, heard, self.small)
            possible = np.isfinite(found.by_node[:, LOG_WEIGHT]).all()
            if possible and (evidence := sweeps.log_evidence(problem, heard)) > _IMPOSSIBLE:
                parts.append(self._posterior(problem, heard, found, change))
                logs.append(evidence)
        if not parts:
            return None
        mixed = Posterior.mixed(parts, softmax(logs))
        return Solution(logsumexp(logs) - math.log(prior.choices), lambda: mixed)

    def _posterior(
        self, problem: Problem, heard: Messages, found: sweeps.Marginals, change: float
    ) -> Posterior:
        graph, prior, by_node = self._graph, self._prior, _chances(found.by_node[:, :LOG_WEIGHT])
        steps, size = graph.now - graph.first + 1, len(by_node)
        dates = sweeps.IntroductionDates(
            np.zeros(steps), np.zeros(size, np.int64), np.zeros(size), np.empty((2, steps))
        )
        sweeps.date_introductions(np.flatnonzero(by_node[:, OUTSIDE]), problem, heard, dates)
        origin, total = by_node[:, OUTSIDE] * dates.share, by_node[:, OUTSIDE].sum()
        if total > 0 and not prior.other_route:  # the origins are a whole number
            origin *= max(prior.needed, round(total)) / total
        return Posterior(
            by_node=by_node,
            origin=np.minimum(origin, by_node[:, INFECTED]),
            outside_step=dates.likeliest,
            introduced_at=dates.by_step[: prior.window],
            transmitted=_chances(found.infecting[graph.receiving]),
            change=change,
        )


def _chances(values: Floats) -> Floats:
    """Without rounding above 1, or the traces that the messages' floor leaves in place of 0."""
    return np.where(values > math.sqrt(FLOOR), np.minimum(values, 1.0), 0.0)
