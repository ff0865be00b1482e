"""Contacts, results and a disease as the arrays that belief propagation reads."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from epicore.models.epidemic import Epidemic
from epicore.models.investigation.evidence import Evidence
from epicore.models.kernels.inference.histories import Histories, NodeEvents, Outside, PeriodTails
from epicore.models.kernels.inference.messages import FLOOR, Beliefs, Messages, Pairs
from epicore.models.kernels.inference.sweeps import Problem
from epicore.network.arrays import Floats, Ints
from epicore.network.memory import require_room

_SMALL = 10_000
"""Up to this many contacts in the network, the latent period's tail is followed to rounding."""
_LATENT_TAIL, _LATENT_TAIL_IF_SMALL = 1e-3, 1e-14


@dataclass(frozen=True, eq=False)
class FactorGraph:
    """Some nodes and contacts of an epidemic, with steps counted from `first`."""

    epidemic: Epidemic
    evidence: Evidence
    nodes: Ints
    """Ascending positions in the network."""
    contacts: Ints
    first: int
    now: int

    @cached_property
    def _meetings(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Each meeting's node, neighbour and step, and the meetings of each contact's two ends."""
        network, size, steps = self.epidemic.network, len(self.nodes), self.now - self.first + 1
        position = np.zeros(network.n_nodes, np.int64)
        position[self.nodes] = np.arange(size)
        source = position[network.contact_source[self.contacts]]
        target = position[network.contact_target[self.contacts]]
        step = network.contact_step[self.contacts] - self.first
        sides = np.stack([source * size + target, target * size + source])
        keys, meeting = np.unique((sides * steps + step).ravel(), return_inverse=True)
        return keys // steps // size, keys // steps % size, keys % steps, meeting.reshape(2, -1)

    def leading_to_results(self) -> "FactorGraph":
        """With only the contacts that can change a result, which need none of the others."""
        network, evidence = self.epidemic.network, self.evidence
        due = np.full(network.n_nodes, -1)  # a node matters if it is infected before this step
        np.maximum.at(due, evidence.node, evidence.step)
        steps, kept = network.contact_step[self.contacts], [self.contacts[:0]]
        for today in reversed(np.split(self.contacts, np.flatnonzero(np.diff(steps)) + 1)):
            kept.append(today[network.contact_step[today] < due[network.contact_target[today]]])
            np.maximum.at(due, network.contact_source[kept[-1]], network.contact_step[kept[-1]])
        return replace(self, contacts=np.concatenate(kept[::-1]))

    def widened(self, part: "FactorGraph", heard: Messages) -> Messages:
        """The messages of a graph with only some of the contacts, as a start for this one."""
        inside = np.searchsorted(self.contacts, part.contacts)
        meeting = np.empty(len(heard.sends), np.int64)
        meeting[part._meetings[3]] = self._meetings[3][:, inside]
        pairs, sends = self._pairs, np.where(self._pairs.receives, FLOOR, 0.0)
        side = np.repeat(np.arange(len(pairs.neighbour)), np.diff(pairs.first_meeting))
        silent = np.ones(len(pairs.neighbour))
        silent[side[meeting[part._pairs.first_meeting[:-1]]]] = heard.silent
        takes = silent[side]
        sends[meeting[part._pairs.receives]] = heard.sends[part._pairs.receives]
        takes[meeting[part.sending]] = heard.takes[part.sending]
        return Messages(sends, takes, silent)

    @property
    def sending(self) -> Ints:
        """For each contact, its meeting at the source."""
        return np.asarray(self._meetings[3][0])

    @property
    def receiving(self) -> Ints:
        """For each contact, its meeting at the target."""
        return np.asarray(self._meetings[3][1])

    @cached_property
    def _events(self) -> tuple[NodeEvents, Ints]:
        """The events, and each meeting's position among those of its node."""
        (node, _, step, _), evidence = self._meetings, self.evidence
        size, steps = len(self.nodes), self.now - self.first + 1
        used = np.isin(evidence.node, self.nodes) & (evidence.step >= self.first)
        tested = np.searchsorted(self.nodes, evidence.node[used])
        results = tested * steps + evidence.step[used] - self.first
        last = np.arange(size) * steps + steps - 1
        keys, event = np.unique(
            np.concatenate([node * steps + step, results, last]), return_inverse=True
        )
        start = np.searchsorted(keys, np.arange(size + 1) * steps)
        receives = np.zeros(len(keys), dtype=bool)
        receives[event[self.receiving]] = True
        logs = np.zeros((len(keys), 3))
        with np.errstate(divide="ignore", invalid="ignore"):
            at = event[len(node) : len(node) + len(results)]
            np.add.at(logs, at, np.log(evidence.likelihood[used]))
            likelihood = np.nan_to_num(np.exp(logs - logs.max(axis=1, keepdims=True)))
        has_result = np.bincount(tested, minlength=size) > 0
        events = NodeEvents(start, keys % steps, receives, likelihood, has_result)
        return events, event[: len(node)] - start[node]

    @property
    def events(self) -> NodeEvents:
        return self._events[0]

    def problem(self, beta: float, outside: Outside) -> Problem:
        psi = np.zeros(len(self._pairs.event))
        psi[self.sending] = self.epidemic.transmission(beta)[self.contacts]
        pairs = self._pairs._replace(psi=psi)
        return Problem(self.events, pairs, self.periods, outside, *self._room)

    @cached_property
    def _pairs(self) -> Pairs:
        (node, neighbour, _, _), size = self._meetings, len(self.nodes)
        first = np.flatnonzero(np.diff(node * size + neighbour, prepend=-1))
        sides = node[first] * size + neighbour[first]
        receives = np.zeros(len(node), dtype=bool)
        receives[self.receiving] = True
        return Pairs(
            start=np.searchsorted(node[first], np.arange(size + 1)),
            neighbour=neighbour[first],
            opposite=np.searchsorted(sides, neighbour[first] * size + node[first]),
            first_meeting=np.append(first, len(node)),
            event=self._events[1],
            receives=receives,
            psi=np.empty(0),
        )

    @cached_property
    def periods(self) -> PeriodTails:
        course, steps = self.epidemic.course.at(self.nodes), self.now - self.first + 1
        distinct, row = np.unique(course.leaving * np.ones(len(self.nodes)), return_inverse=True)
        require_room(
            8 * len(distinct) * steps,
            f"The tables for {len(distinct):,} infectious periods",
            "Round the infectious periods to fewer values.",
        )
        beyond = np.array([_beyond(chance, course.stages, steps) for chance in distinct])
        latent = _beyond(course.leaving_latent, course.latent_stages, steps)
        small = self.epidemic.network.n_contacts <= _SMALL
        latent = latent[latent > (_LATENT_TAIL_IF_SMALL if small else _LATENT_TAIL)]
        return PeriodTails(np.concatenate([[1.0], latent, [0.0]]), beyond, row)

    @cached_property
    def _rows(self) -> tuple[Ints, Ints]:
        """By event, the later events before which an infection at it can still be latent.

        The second array is each node's number of rows.
        """
        events, longest = self.events, len(self.periods.latent_from) - 2
        counts = np.diff(events.start)
        spread = np.repeat(np.arange(len(counts)), counts) * (events.step.max() + longest + 2)
        spread += events.step
        within = np.searchsorted(spread, spread + longest + 1) - np.arange(len(spread))
        return within, np.add.reduceat(within, events.start[:-1]) + counts + 1

    @cached_property
    def work(self) -> float:
        """Roughly the nanoseconds of one sweep. It is a fixed rule, so that all machines agree."""
        widths, (within, rows) = np.diff(self.events.start) + 1, self._rows
        node = self._meetings[0]
        by_meeting = within[self.events.start[node] + self._pairs.event] * (widths[node] + 100)
        return float(10 * rows @ widths + 2 * by_meeting.sum() + 500 * len(widths))

    @cached_property
    def _room(self) -> tuple[Histories, Beliefs]:
        """Working memory that is enough for any node."""
        widths, (within, rows) = np.diff(self.events.start) + 1, self._rows
        pairs, node = self._pairs, self._meetings[0]
        cells, width = int(((rows + 1) * widths).max()), int(widths.max())
        infectors = (within[self.events.start[node] + pairs.event] + 1) * pairs.receives
        stack = int((np.bincount(node, infectors, len(widths)) * widths).max())
        meetings = int(np.diff(pairs.first_meeting).max(initial=0)) + 1
        by_side = np.add.reduceat(np.append(infectors, 0), pairs.first_meeting)
        require_room(
            8 * (7 * cells + stack),
            f"Inference for a node with contacts at {width - 1:,} steps",
            "Read the network with a longer step, or let the introduction begin later.",
        )
        histories = Histories(
            first_row=np.empty(width + 1, np.int64),
            least_x=np.empty(width + 1, np.int64),
            by_contact=np.empty(cells),
            from_outside=np.empty(cells),
            recovery=np.empty(width),
        )
        sizes = dict.fromkeys(("weight", "hit", "hit_later"), cells)
        sizes |= dict.fromkeys(("factor", "sends", "takes", "infects"), meetings)
        sizes |= {"hit_earlier": stack + 1, "tree": 2 * cells, "line": width, "mass": 2 * meetings}
        blocks = np.empty((2 * int(by_side.max()) + width + 2, 6), np.int64)
        beliefs = Beliefs(blocks=blocks, **{name: np.empty(size) for name, size in sizes.items()})
        return histories, beliefs


def _beyond(leaving: float, stages: int, steps: int) -> Floats:
    """P(the stages last more than d steps), for d from 0 to before `steps`."""
    if stages == 0:
        return np.zeros(steps)
    inside, total = (1 - leaving) ** np.arange(steps), np.zeros(steps)
    for _ in range(stages):
        total += inside
        inside = lfilter([0, leaving], [1, leaving - 1], inside)
    total[:stages] = 1  # exactly, so that no rounding makes an earlier end possible
    return np.minimum.accumulate(total)
