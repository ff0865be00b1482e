"""Choosing the holdings whose detections are worth most together."""

import numpy as np

from epicore.models.surveillance.detections import Aim, Detections
from epicore.network.arrays import Bools, Ints

_MOST_PASSES = 3


class Cover:
    """A set of holdings, with what each other holding would add to it.

    An outbreak is worth as much as its best detection at a chosen holding. All sums are of whole
    numbers, so they stay exact as holdings come and go.
    """

    def __init__(self, detections: Detections, aim: Aim) -> None:
        self.detections, self.benefit = detections, detections.benefit(aim)
        self.chosen = np.zeros(detections.n_nodes, dtype=bool)
        self.best = np.zeros(detections.outbreaks, self.benefit.dtype)
        self.finders = np.zeros(detections.outbreaks, np.int64)
        """For an outbreak that is worth something, how many chosen holdings share its best."""
        self.alone = np.bincount(detections.node, self.benefit, detections.n_nodes)
        self.gain = self.alone.copy()

    def best_of(self, among: Bools) -> int:
        """The holding that adds most, and of several the one that does most alone."""
        gain = np.where(among & ~self.chosen, self.gain, -1)
        tied = np.flatnonzero(gain == gain.max())
        return int(tied[self.alone[tied].argmax()])

    def add(self, node: int) -> None:
        self.chosen[node] = True
        outbreaks, benefit = self._offers(node)
        better = benefit > self.best[outbreaks]
        self.finders[outbreaks[benefit == self.best[outbreaks]]] += 1
        outbreaks = outbreaks[better]
        self.finders[outbreaks] = 1
        self._move(outbreaks, *self._rows_of(outbreaks), benefit[better])

    def remove(self, node: int) -> None:
        self.chosen[node] = False
        outbreaks, benefit = self._offers(node)
        outbreaks = outbreaks[benefit == self.best[outbreaks]]
        self.finders[outbreaks] -= 1
        outbreaks = outbreaks[self.finders[outbreaks] == 0]
        rows, counts = self._rows_of(outbreaks)
        left = self.benefit[rows] * self.chosen[self.detections.node[rows]]
        firsts = np.cumsum(counts) - counts
        best = np.maximum.reduceat(left, firsts)
        self.finders[outbreaks] = np.add.reduceat(left == np.repeat(best, counts), firsts)
        self._move(outbreaks, rows, counts, best)

    def _offers(self, node: int) -> tuple[Ints, Ints]:
        """The outbreaks in which a detection at the holding is worth something, and how much."""
        own = self.detections.at(node)
        own = own[self.benefit[own] > 0]
        return self.detections.outbreak[own], self.benefit[own]

    def _rows_of(self, outbreaks: Ints) -> tuple[Ints, Ints]:
        """The positions of all detections of these outbreaks, and how many each has."""
        start = self.detections.outbreak_start[outbreaks]
        counts = self.detections.outbreak_start[outbreaks + 1] - start
        shifts = np.repeat(start - np.cumsum(counts) + counts, counts)
        return shifts + np.arange(counts.sum()), counts

    def _move(self, outbreaks: Ints, rows: Ints, counts: Ints, best: Ints) -> None:
        benefit = self.benefit[rows]
        before = np.minimum(benefit, np.repeat(self.best[outbreaks], counts))
        after = np.minimum(benefit, np.repeat(best, counts))
        self.gain += np.bincount(self.detections.node[rows], before - after, len(self.gain))
        self.best[outbreaks] = best


def greedy(cover: Cover, budget: int, among: Bools) -> Ints:
    """Add the holding that adds most, `budget` times."""
    order = np.empty(budget, np.int64)
    for rank in range(budget):
        order[rank] = node = cover.best_of(among)
        cover.add(node)
    return order


def best_list(detections: Detections, aim: Aim, budget: int, eligible: Bools) -> Ints:
    """The greedy choice, improved by exchanges, with the holding that adds most first."""
    cover = Cover(detections, aim)
    greedy(cover, budget, eligible)
    for _ in range(_MOST_PASSES):
        before = cover.chosen.copy()
        for node in np.flatnonzero(before):
            cover.remove(int(node))
            other = cover.best_of(eligible)
            cover.add(other if cover.gain[other] > cover.gain[node] else int(node))
        if (cover.chosen == before).all():
            break
    return greedy(Cover(detections, aim), budget, cover.chosen)
