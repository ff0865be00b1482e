"""Sweeps until the messages settle.

Plain sweeps oscillate for ever where markets trade with each other, whatever the damping: a case
explains itself through a loop, loses that explanation, and calls for an origin again. Anderson's
acceleration of the messages' logarithms finds the fixed point in about one such cycle.
"""

import math

import numpy as np

from epicore.models.kernels.inference.messages import FLOOR, Messages, Pairs
from epicore.models.kernels.inference.sweeps import INFECTED, LOG_WEIGHT, Marginals, Problem, sweep
from epicore.models.pace import paced
from epicore.network.arrays import Floats

_SWEEPS, _SWEEPS_IF_SMALL = 60, 300
_TOLERANCE, _TOLERANCE_IF_SMALL = 5e-3, 1e-12
_PLAIN_SWEEPS, _PLAIN_SWEEPS_IF_SMALL = 2, 12
_RUNS = 2000  # of nodes, in the order of the updates
_MEMORY, _STEP, _RIDGE = 8, 0.9, 1e-4
_LIKELY = 0.5  # only what such likely cases hear is made to cancel, relative to the likeliest
_LARGEST_RESIDUAL = 3.0  # so that messages near the floor do not outweigh the others


def unheard(pairs: Pairs) -> Messages:
    """The messages of a network without infection or results."""
    sends = np.where(pairs.receives, FLOOR, 0.0)
    return Messages(sends, np.ones(len(sends)), np.ones(len(pairs.neighbour)))


def settle(
    problem: Problem, heard: Messages, small: bool, most: int | None = None
) -> tuple[Marginals, float]:
    """The posterior, and the most that the last sweep moved a probability.

    A `small` problem settles to rounding. If one does not settle, its last sweeps are averaged.
    """
    size = len(problem.events.tested)
    sweeps = most or (_SWEEPS_IF_SMALL if small else _SWEEPS)
    plain = _PLAIN_SWEEPS_IF_SMALL if small else _PLAIN_SWEEPS
    found = Marginals(np.zeros((size, LOG_WEIGHT + 1)), np.zeros(len(heard.sends)))
    mean = Marginals(*map(np.zeros_like, found))
    # Runs of neighbouring nodes share what is in the processor's cache.
    runs = np.random.default_rng(0).permutation(size)[np.arange(size) // (1 + size // _RUNS)]
    order, anderson = np.argsort(runs, kind="stable"), _Anderson(problem.pairs, heard)
    change = math.inf
    for done in paced(range(sweeps), "This round of the inference"):
        if done >= plain:
            anderson.extrapolate(found.by_node[:, INFECTED])
        before = found.by_node[:, :LOG_WEIGHT].copy()
        of_pairs = sweep(order, problem, heard, found)
        moved = np.abs(found.by_node[:, :LOG_WEIGHT] - before)
        # Many small probabilities can add up, so their sum must have settled too.
        drift = moved[:, INFECTED].sum() / max(1.0, before[:, INFECTED].sum())
        change = float(max(of_pairs, moved.max(), drift))
        if done and change < (_TOLERANCE_IF_SMALL if small else _TOLERANCE):
            return found, change
        if done >= sweeps - sweeps // 4:
            for total, values in zip(mean, found, strict=True):
                total += values / (sweeps // 4)
    return mean, change


class _Anderson:
    """Replaces the messages by the mix of the last sweeps whose residuals cancel best."""

    def __init__(self, pairs: Pairs, heard: Messages) -> None:
        self._heard, self._sent = heard, np.flatnonzero(pairs.receives)
        size = len(self._sent) + len(heard.takes) + len(heard.silent)
        self._results = np.empty((_MEMORY, size))
        self._residuals = np.empty((_MEMORY, size), np.float32)
        by_side = np.repeat(np.arange(len(pairs.start) - 1), np.diff(pairs.start))
        by_meeting = np.repeat(by_side, np.diff(pairs.first_meeting))
        self._receiver = np.concatenate([by_meeting[self._sent], by_meeting, by_side])
        self._start: Floats | None = None
        self._count = 0

    def extrapolate(self, infected: Floats) -> None:
        """Call it before each sweep, with each node's probability."""
        heard = self._heard
        logs = np.log(np.concatenate([heard.sends[self._sent], heard.takes, heard.silent]))
        if self._start is not None:
            logs = self._mixed(self._start, logs - self._start, infected).clip(math.log(FLOOR), 20)
            cuts = len(self._sent), len(self._sent) + len(heard.takes)
            heard.sends[self._sent], heard.takes[:], heard.silent[:] = np.split(np.exp(logs), cuts)
        self._start = logs

    def _mixed(self, start: Floats, residual: Floats, infected: Floats) -> Floats:
        place, self._count = self._count % _MEMORY, self._count + 1
        kept = min(self._count, _MEMORY)
        self._results[place] = start + _STEP * residual
        self._residuals[place] = np.tanh((residual / _LARGEST_RESIDUAL).astype(np.float32))
        likely = infected >= _LIKELY * infected.max()
        used = self._residuals[:kept].compress(likely[self._receiver], axis=1)
        products = np.einsum("ik,jk", used, used, dtype=np.float64)
        ridge = _RIDGE * products.trace() / kept + 1e-300
        weights = np.linalg.solve(products / ridge + np.eye(kept), np.ones(kept))
        return np.asarray(np.einsum("i,ij", weights / weights.sum(), self._results[:kept]))
