"""Final sizes at given β, as histograms that add up however the realisations are divided."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epicore.models.kernels.scanning import LANES
from epicore.models.simulator import Simulator
from epicore.network.arrays import Floats, Ints

# Each piece pays for a pilot and a message, which fewer realisations would not repay.
_SMALLEST_PIECE = 512


@dataclass(frozen=True, eq=False)
class SweepPoint:
    """The distribution of final sizes at one β: `count[i]` outbreaks reached `size[i]` nodes."""

    beta: float
    size: Ints
    count: Ints

    @property
    def runs(self) -> int:
        return int(self.count.sum())

    @cached_property
    def mean_size(self) -> float:
        return float(np.average(self.size, weights=self.count))

    @cached_property
    def cv(self) -> float:
        return math.sqrt(np.average((self.size / self.mean_size - 1) ** 2, weights=self.count))

    @cached_property
    def cv_error(self) -> float:
        """The standard error of `cv`, by the delta method."""
        if self.cv == 0:
            return 0.0
        deviation = self.size / self.mean_size - 1
        influence = (deviation**2 - self.cv**2) / (2 * self.cv) - self.cv * deviation
        return math.sqrt(np.average(influence**2, weights=self.count) / self.runs)


Order = tuple[float, range]
"""A β and the numbers of the realisations wanted there."""
Sampler = Callable[[Sequence[Order]], list[SweepPoint]]
"""Answers independent orders, each with the histogram of its realisations."""


def sample(simulator: Simulator, mu: float | Floats, order: Order) -> SweepPoint:
    beta, runs = order
    sizes = simulator.run(simulator.experiment(beta, mu), runs)
    return SweepPoint(beta, *np.unique(sizes, return_counts=True))


def pooled(parts: Sequence[SweepPoint]) -> SweepPoint:
    """The histogram of all realisations of the parts, which share one β."""
    size, position = np.unique(np.concatenate([part.size for part in parts]), return_inverse=True)
    count = np.zeros(len(size), dtype=np.int64)
    np.add.at(count, position, np.concatenate([part.count for part in parts]))
    return SweepPoint(parts[0].beta, size, count)


def in_pieces(sampler: Sampler, pieces: int) -> Sampler:
    """The same answers, from about `pieces` orders at a time where there are runs enough."""

    def cut(runs: range, parts: int) -> list[range]:
        length = LANES * math.ceil(max(_SMALLEST_PIECE, len(runs) / parts) / LANES)
        return [runs[first : first + length] for first in range(0, len(runs), length)]

    def answer(orders: Sequence[Order]) -> list[SweepPoint]:
        cuts = [
            [(beta, part) for part in cut(runs, math.ceil(pieces / len(orders)))]
            for beta, runs in orders
        ]
        answers = iter(sampler([piece for parts in cuts for piece in parts]))
        return [pooled([next(answers) for _ in parts]) for parts in cuts]

    return answer
