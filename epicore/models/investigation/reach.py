"""Which holdings can have a part in an outbreak, by the dates of the contacts alone."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from epicore.models.investigation.evidence import Evidence
from epicore.network.arrays import Bools, Ints
from epicore.network.temporal import TemporalNetwork


@dataclass(frozen=True, eq=False)
class Reach:
    """The chains of contacts from step `first` until before step `now`."""

    network: TemporalNetwork
    evidence: Evidence
    first: int
    now: int

    @cached_property
    def contacts(self) -> slice:
        return slice(*np.searchsorted(self.network.contact_step, [self.first, self.now]).tolist())

    @cached_property
    def positives(self) -> Ints:
        """The nodes with a positive result."""
        return np.unique(self.evidence.node[self.evidence.positive])

    @cached_property
    def leads_to(self) -> Ints:
        """For each node, a bit for each of the `positives` that it can infect in time."""
        network, evidence, count = self.network, self.evidence, len(self.positives)
        due = np.full(count, self.now)
        which = np.searchsorted(self.positives, evidence.node[evidence.positive])
        for results in (evidence.positive, evidence.certain):  # a proof is the stricter date
            chosen = results[evidence.positive]
            due[which[chosen]] = self.now
            np.minimum.at(due, which[chosen], evidence.step[results])
        bits = np.zeros((network.n_nodes, -(-count // 8) or 1), np.uint8)
        leads = np.zeros(network.n_nodes, dtype=bool)

        def mark(wanted: Bools) -> None:
            position = np.flatnonzero(wanted)
            bits[self.positives[position], position // 8] |= (1 << position % 8).astype(np.uint8)
            leads[self.positives[position]] = True

        for part in reversed(self._steps):
            mark(due > network.contact_step[part.start])
            useful = leads[network.contact_target[part]]
            source = network.contact_source[part][useful]
            np.bitwise_or.at(bits, source, bits[network.contact_target[part][useful]])
            leads[source] = True
        mark(due >= 0)
        return bits

    def from_nodes(self, starts: Bools) -> tuple[Bools, Ints]:
        """The nodes that an outbreak from `starts` can reach, and the contacts that it can use."""
        network, reached, used = self.network, starts.copy(), [np.empty(0, np.int64)]
        for part in self._steps:
            used.append(part.start + np.flatnonzero(reached[network.contact_source[part]]))
            reached[network.contact_target[used[-1]]] = True
        return reached, np.concatenate(used)

    def leads_to_all(self, cases: Bools) -> Bools:
        """The nodes that can infect all of some positives, which `cases` marks."""
        wanted = self._bits(cases)
        return np.asarray((self.leads_to & wanted == wanted).all(axis=1))

    def fewest_origins(self, cases: Bools, allowed: Bools) -> int:
        """How many origins it takes to reach the `cases`, chosen greedily.

        A case that no allowed origin can reach is one itself.
        """
        left, count = self.leads_to[allowed | cases] & self._bits(cases), 0
        while len(left := left[left.any(axis=1)]):
            left, count = left & ~left[np.bitwise_count(left).sum(axis=1).argmax()], count + 1
        return count

    def _bits(self, cases: Bools) -> Ints:
        return np.packbits(cases[self.positives], bitorder="little")

    @cached_property
    def _steps(self) -> list[slice]:
        starts = self.network.step_start
        inside = starts[(self.contacts.start <= starts) & (starts <= self.contacts.stop)]
        return [slice(*ends) for ends in pairwise(inside.tolist())]
