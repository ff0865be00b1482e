"""The outbreaks at one β of a sweep, and ordering them whole or in pieces."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epicore.models.kernels.simulation.scanning import LANES
from epicore.network.arrays import Ints

# Each piece of a split order costs pilot runs and a message to a worker, so it must not be tiny.
_SMALLEST_PIECE = 512


@dataclass(frozen=True, eq=False)
class SweepPoint:
    """The distribution of final sizes at one β.

    Attributes
    ----------
    beta : float
        The transmission probability.
    size, count : array of int
        `count[i]` outbreaks infected `size[i]` nodes.
    """

    beta: float
    size: Ints
    count: Ints

    @property
    def runs(self) -> int:
        """The number of outbreaks."""
        return int(self.count.sum())

    @cached_property
    def mean_size(self) -> float:
        """The mean of their sizes."""
        return float(np.average(self.size, weights=self.count))

    @cached_property
    def cv(self) -> float:
        """The coefficient of variation of their sizes."""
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
"""A request to simulate: a β, and the indices of the realisations."""
Sampler = Callable[[Sequence[Order]], list[SweepPoint]]
"""Simulates independent orders, and returns the histogram of sizes for each."""


def pooled(parts: Sequence[SweepPoint]) -> SweepPoint:
    """The histogram of all realisations of the parts, which share one β."""
    size, position = np.unique(np.concatenate([part.size for part in parts]), return_inverse=True)
    count = np.zeros(len(size), dtype=np.int64)
    np.add.at(count, position, np.concatenate([part.count for part in parts]))
    return SweepPoint(parts[0].beta, size, count)


def in_pieces(sampler: Sampler, pieces: int) -> Sampler:
    """A sampler with the same results, which splits large orders into about `pieces` in all."""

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
