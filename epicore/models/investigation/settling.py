"""Sweeps until the messages settle.

Plain sweeps oscillate for ever where markets trade with each other, whatever the damping: a case
explains itself through a loop, loses that explanation, and calls for an origin again. Anderson's
acceleration of the messages' logarithms finds the fixed point in about one such cycle.
"""

import math

import numpy as np

from epicore.models.kernels.inference.histories import Histories
from epicore.models.kernels.inference.messages import FLOOR, Beliefs, Messages, Pairs
from epicore.models.kernels.inference.sweeps import (
    INFECTED,
    LOG_WEIGHT,
    Marginals,
    Problem,
    sweep,
)
from epicore.network.arrays import Floats

_SWEEPS, _SWEEPS_IF_SMALL, _AVERAGED = 60, 300, 12
_TOLERANCE, _TOLERANCE_IF_SMALL = 5e-3, 1e-12
_PLAIN_SWEEPS, _PLAIN_SWEEPS_IF_SMALL = 2, 12
_MEMORY, _STEP, _RIDGE = 8, 0.9, 1e-4
_LARGEST_RESIDUAL = 3.0  # so that messages near the floor do not outweigh the others


def unheard(pairs: Pairs) -> Messages:
    """The messages of a network without infection or results."""
    sends = np.where(pairs.receives, FLOOR, 0.0)
    return Messages(sends, np.ones(len(sends)), np.ones(len(pairs.neighbour)))


def settle(
    problem: Problem, heard: Messages, room: tuple[Histories, Beliefs], small: bool
) -> tuple[Marginals, float]:
    """The posterior, and the most that the last sweep moved a probability.

    A `small` problem settles to rounding. If one does not settle, its last sweeps are averaged.
    """
    size = len(problem.events.tested)
    sweeps = _SWEEPS_IF_SMALL if small else _SWEEPS
    plain = _PLAIN_SWEEPS_IF_SMALL if small else _PLAIN_SWEEPS
    found = Marginals(np.zeros((size, LOG_WEIGHT + 1)), np.zeros(len(heard.sends)))
    mean = Marginals(*map(np.zeros_like, found))
    order, anderson = np.random.default_rng(0).permutation(size), _Anderson(problem.pairs, heard)
    change = math.inf
    for done in range(sweeps):
        if done >= plain:
            anderson.extrapolate()
        before = found.by_node[:, :LOG_WEIGHT].copy()
        of_pairs = sweep(order, problem, heard, found, *room)
        moved = np.abs(found.by_node[:, :LOG_WEIGHT] - before)
        # Many small probabilities can add up, so their sum must have settled too.
        drift = moved[:, INFECTED].sum() / max(1.0, before[:, INFECTED].sum())
        change = float(max(of_pairs, moved.max(), drift))
        if done and change < (_TOLERANCE_IF_SMALL if small else _TOLERANCE):
            return found, change
        if done >= sweeps - _AVERAGED:
            for total, values in zip(mean, found, strict=True):
                total += values / _AVERAGED
    return mean, change


class _Anderson:
    """Replaces the messages by the mix of the last sweeps whose residuals cancel best."""

    def __init__(self, pairs: Pairs, heard: Messages) -> None:
        self._heard, self._sent = heard, np.flatnonzero(pairs.receives)
        size = len(self._sent) + len(heard.takes) + len(heard.silent)
        self._results = np.empty((_MEMORY, size))
        self._residuals = np.empty((_MEMORY, size), np.float32)
        self._products = np.empty((_MEMORY, _MEMORY))
        self._start: Floats | None = None
        self._count = 0

    def extrapolate(self) -> None:
        """Call it before each sweep."""
        heard = self._heard
        logs = np.log(np.concatenate([heard.sends[self._sent], heard.takes, heard.silent]))
        if self._start is not None:
            logs = np.clip(self._mixed(self._start, logs - self._start), math.log(FLOOR), 20)
            cuts = len(self._sent), len(self._sent) + len(heard.takes)
            heard.sends[self._sent], heard.takes[:], heard.silent[:] = np.split(np.exp(logs), cuts)
        self._start = logs

    def _mixed(self, start: Floats, residual: Floats) -> Floats:
        place, self._count = self._count % _MEMORY, self._count + 1
        kept = min(self._count, _MEMORY)
        self._results[place] = start + _STEP * residual
        self._residuals[place] = np.tanh((residual / _LARGEST_RESIDUAL).astype(np.float32))
        row = np.einsum("ij,j", self._residuals[:kept], self._residuals[place], dtype=np.float64)
        self._products[place, :kept] = self._products[:kept, place] = row
        products = self._products[:kept, :kept]
        ridge = _RIDGE * products.diagonal().min() + 1e-12 * products.trace() + 1e-300
        weights = np.linalg.solve(products / ridge + np.eye(kept), np.ones(kept))
        return np.asarray(np.einsum("i,ij", weights / weights.sum(), self._results[:kept]))
