"""Belief propagation for one β: the sweeps until it settles, and the number of origins.

Messages can only carry a prior in which each node is an origin independently. So the expected
number of origins, γ, is tuned until the posterior has as many as the results need. Where it is
affordable, each possible origin is then tried alone, which is exact on a tree.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from epicore.models.investigation.layout import Layout
from epicore.models.kernels.inference.histories import Histories, Outside
from epicore.models.kernels.inference.messages import FLOOR, Beliefs, Messages, Pairs
from epicore.models.kernels.inference.sweeps import (
    INFECTED,
    LOG_WEIGHT,
    OUTSIDE,
    Dates,
    Marginals,
    Problem,
    date_introductions,
    log_evidence,
    sweep,
)
from epicore.network.arrays import Bools, Floats, Ints

SETTLED = 0.01
"""A computation has converged if its last sweep moved no probability by more than this."""
LEAST_GAMMA = 1e-4
"""The prior odds of one introduction more than the dates of the contacts demand."""

_FIRST_GAMMA = 0.1
_OTHER_ROUTE = 1e-3  # of a proven case, relative to an introduction there
_DAMPING, _UNDAMPED_SWEEPS, _UNDAMPED_IF_SMALL, _TUNING_SWEEPS = 0.3, 2, 15, 10
_SWEEPS, _SWEEPS_IF_SMALL, _AVERAGED = 30, 300, 10
_SMALL = 2e5  # nanoseconds a sweep, up to which the messages settle to rounding
_TOLERANCE, _TOLERANCE_IF_SMALL = 5e-3, 1e-12
_EACH_ORIGIN, _EACH_ORIGIN_IF_UNPROVEN = 1e7, 5e8  # nanoseconds for one sweep from every origin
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
    log_evidence: float
    change: float
    """The most that the last sweep moved a node's probability."""

    @classmethod
    def mixed(cls, parts: Sequence[Estimate], weights: Floats, log_evidence: float) -> Estimate:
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
            log_evidence,
            float(mean("change")),
        )


class ContradictionError(Exception):
    """No history of a node agrees with its results. The argument is its place in the layout."""


class Propagation:
    """Solves one layout for any β. Each solution starts from the messages of the last."""

    def __init__(self, layout: Layout, origins: Origins) -> None:
        self._layout, self._origins = layout, origins
        self.small = layout.work <= _SMALL
        self._rng = np.random.default_rng(0)  # for the order of the updates
        self._heard: Messages | None = None
        self._gamma = 1.0 if origins.other_route or not origins.proven.any() else _FIRST_GAMMA

    def solve(self, psi: Floats) -> Estimate:
        """The posterior, given each contact's chance to transmit."""
        layout, origins = self._layout, self._origins
        pairs = layout.pairs(psi)
        tuned = self._with_tuned_origins(pairs)
        single = origins.other_route > 0 or tuned.by_node[:, OUTSIDE].sum() < 1.5
        allowed = _EACH_ORIGIN if origins.proven.any() else _EACH_ORIGIN_IF_UNPROVEN
        if single and 0 < origins.of_all.sum() * layout.work <= allowed:
            return self._from_each_origin(pairs) or tuned
        return tuned

    @cached_property
    def _room(self) -> tuple[Histories, Beliefs]:
        return self._layout.room()

    def _with_tuned_origins(self, pairs: Pairs) -> Estimate:
        origins = self._origins
        self._heard = self._heard or _unheard(pairs)
        problem = self._problem(pairs, self._outside())
        found, change = self._settle(problem, self._heard, tune=not origins.other_route)
        if (impossible := np.isneginf(found.by_node[:, LOG_WEIGHT])).any():
            raise ContradictionError(int(impossible.argmax()))
        # Taking out the prior of the number of origins leaves the evidence, given that number.
        evidence = log_evidence(problem, self._heard, *self._room)
        evidence -= origins.needed * math.log(self._gamma)
        evidence -= np.log1p(-problem.outside.introduction).sum()
        total = found.by_node[:, OUTSIDE].sum()
        scale = max(origins.needed, round(total)) / total if total > 0.5 else 1.0
        estimate = self._estimate(problem, self._heard, found, evidence, change)
        if not origins.other_route:
            np.minimum(estimate.origin * scale, found.by_node[:, INFECTED], out=estimate.origin)
        return estimate

    def _outside(self) -> Outside:
        origins = self._origins
        each = min(self._gamma / origins.choices, 0.5)
        other = np.maximum(origins.other_route, _OTHER_ROUTE * each * origins.proven)
        return Outside(each * origins.possible * (1 - other), other, origins.window)

    def _from_each_origin(self, pairs: Pairs) -> Estimate | None:
        """None if no single origin can explain the results."""
        origins, parts = self._origins, []
        for node in np.flatnonzero(origins.of_all):
            introduction = np.zeros(len(origins.possible))
            other = np.full(len(introduction), origins.other_route)
            introduction[node], other[node] = 1.0, 0.0
            problem = self._problem(pairs, Outside(introduction, other, origins.window))
            heard = _unheard(pairs)
            found, change = self._settle(problem, heard, tune=False)
            if np.isfinite(found.by_node[:, LOG_WEIGHT]).all():
                evidence = log_evidence(problem, heard, *self._room)
                if evidence > _IMPOSSIBLE:
                    parts.append(self._estimate(problem, heard, found, evidence, change))
        if not parts:
            return None
        logs = np.array([part.log_evidence for part in parts])
        return Estimate.mixed(parts, softmax(logs), logsumexp(logs) - math.log(origins.choices))

    def _problem(self, pairs: Pairs, outside: Outside) -> Problem:
        return Problem(self._layout.events, pairs, self._layout.periods, outside)

    def _settle(self, problem: Problem, heard: Messages, tune: bool) -> tuple[Marginals, float]:
        """Sweep until nothing moves. If that fails, the last sweeps are averaged."""
        size, small = len(problem.events.tested), self.small
        sweeps = _SWEEPS_IF_SMALL if small else _SWEEPS
        tolerance = _TOLERANCE_IF_SMALL if small else _TOLERANCE
        undamped = _UNDAMPED_IF_SMALL if small and not tune else _UNDAMPED_SWEEPS
        found = Marginals(np.zeros((size, LOG_WEIGHT + 1)), np.zeros(len(heard.sends)))
        mean = Marginals(*map(np.zeros_like, found))
        news, change, quiet = np.full(size, np.inf), math.inf, False
        for done in range(sweeps):
            before = found.by_node[:, :LOG_WEIGHT].copy()
            damping = _DAMPING * (done >= undamped)
            least = 0.0 if small or done < _UNDAMPED_SWEEPS else tolerance / 100
            order = self._rng.permutation(size)
            sweep(order, problem, heard, damping, news, least, found, *self._room)
            moved = np.abs(found.by_node[:, :LOG_WEIGHT] - before)
            change = float(moved.max())
            if tune and 0 < done <= _TUNING_SWEEPS and self._tuned(found):
                problem.outside.introduction[:], problem.outside.other_route[:], _ = self._outside()
                news[self._origins.possible] += found.by_node[self._origins.possible, OUTSIDE]
                quiet = False
                continue
            # Many small probabilities can add up, so their sum must have settled too.
            drift = moved[:, INFECTED].sum() / max(1.0, before[:, INFECTED].sum())
            # One quiet sweep proves nothing: a node may have come before its news.
            was_quiet, quiet = quiet, max(change, drift) < tolerance
            if was_quiet and quiet:
                return found, change
            if done >= sweeps - _AVERAGED:
                for total, values in zip(mean, found, strict=True):
                    total += values / _AVERAGED
        return mean, change

    def _tuned(self, found: Marginals) -> bool:
        """Move γ towards the value at which there are as many origins as needed, if it is off."""
        ratio = found.by_node[:, OUTSIDE].sum() / self._origins.needed
        if abs(ratio - 1) < 0.02:
            return False
        excess = ratio - 1
        factor = max(0.3, (0.02 / excess) ** 0.3) if excess > 0 else 1 / max(ratio, 0.3)
        before, self._gamma = self._gamma, float(np.clip(self._gamma * factor, LEAST_GAMMA, 1))
        return before != self._gamma

    def _estimate(
        self, problem: Problem, heard: Messages, found: Marginals, evidence: float, change: float
    ) -> Estimate:
        layout, by_node = self._layout, np.clip(found.by_node[:, :LOG_WEIGHT], 0, 1)
        steps, size = layout.now - layout.first + 1, len(by_node)
        dates = Dates(
            np.zeros(steps), np.zeros(size, np.int64), np.zeros(size), np.empty((2, steps))
        )
        date_introductions(np.flatnonzero(by_node[:, OUTSIDE]), problem, heard, dates, *self._room)
        return Estimate(
            by_node=by_node,
            origin=by_node[:, OUTSIDE] * dates.share,
            outside_step=dates.likeliest,
            introduced_at=dates.by_step[: self._origins.window],
            transmitted=np.clip(found.infecting[layout.receiving], 0, 1),
            log_evidence=float(evidence),
            change=change,
        )


def _unheard(pairs: Pairs) -> Messages:
    """The messages of a network without infection or results."""
    sends = np.where(pairs.receives, FLOOR, 0.0)
    return Messages(sends, np.ones(len(sends)), np.ones(len(pairs.neighbour)))
