"""Simulated outbreaks, with the step at which sampling at each holding would find them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from scipy.sparse import csr_array

from epicore.models.epidemic import Epidemic
from epicore.models.kernels.simulation.seeding import Seeding
from epicore.models.outbreaks.monte_carlo import Cases, Sampling, Simulator
from epicore.models.pace import Pace
from epicore.network.arrays import Bools, Floats, Ints
from epicore.network.memory import require_room
from epicore.network.temporal import TemporalNetwork

Aim = Literal["often", "soon", "small"]
AIMS: tuple[Aim, ...] = get_args(Aim)

_FIRST_ROUND, _CASES_IN_A_ROUND = 256, 2_000_000
_HOPELESS = 1_000_000
"""If none of so many introductions counts as an outbreak, no more are tried."""
_BYTES_OF_A_FIND, _TELLING = 48, 5000


@dataclass(frozen=True, eq=False)
class Finds:
    """A find is a pair of an outbreak and a holding at which a sample would show it in time.

    Finds are sorted by outbreak, and within it by step.
    """

    n_nodes: int
    horizon: int
    final_size: Ints
    """For each outbreak, the holdings that it has infected at the horizon."""
    outbreak: Ints
    node: Ints
    step: Ints
    size: Ints
    """The holdings infected by the step of the find."""
    counted_share: float = 1.0
    """The share of all introductions that become such outbreaks."""

    @property
    def outbreaks(self) -> int:
        return len(self.final_size)

    def benefit(self, aim: Aim, rows: Ints | slice = slice(None)) -> Ints:
        """What each find is worth: one outbreak, the steps gained, or the cases still to come."""
        if aim == "small":
            return self.final_size[self.outbreak[rows]] - self.size[rows]
        return self.horizon - self.step[rows] if aim == "soon" else np.ones_like(self.step[rows])

    @cached_property
    def outbreak_start(self) -> Ints:
        """Outbreak i has the finds `outbreak_start[i]:outbreak_start[i + 1]`."""
        return np.append(0, np.cumsum(np.bincount(self.outbreak, minlength=self.outbreaks)))

    def at(self, node: int) -> Ints:
        """The positions of a holding's finds, each of which is in another outbreak."""
        start, positions = self._by_node
        return positions[start[node] : start[node + 1]]

    @cached_property
    def _by_node(self) -> tuple[Ints, Ints]:
        positions = np.arange(len(self.node), dtype=np.int32)
        shape = self.outbreaks, self.n_nodes
        columns = csr_array(
            (positions, self.node, self.outbreak_start.astype(np.int32)), shape
        ).tocsc()
        return columns.indptr, columns.data


@dataclass(frozen=True)
class Effort:
    """Simulation ends with enough outbreaks, or after so many cases, counted or not."""

    outbreaks: int
    cases: float


@dataclass(frozen=True, eq=False)
class Watch:
    """The disease, the outbreaks that count, and how the holdings in `eligible` are sampled."""

    epidemic: Epidemic
    beta: float
    horizon: int
    min_size: int
    every: int
    sensitivity: float
    eligible: Bools
    seed: int
    threads: int | None

    def finds(self, network: TemporalNetwork, effort: Effort, label: str) -> Finds | None:
        """Outbreaks from each holding in turn, on random steps. None if none of them counts.

        Each `label` has its own random numbers.
        """
        rng = np.random.default_rng([self.seed, *label.encode()])
        can_count = (np.diff(network.edge_start) > 0) | (self.min_size == 1)
        origins = rng.permutation(np.flatnonzero(can_count))
        if not len(origins):
            return None
        seeding = Seeding(
            random_start=True, horizon=float(self.horizon), in_turn=origins.astype(np.int64)
        )
        sampling = Sampling(1, self.seed, self.threads, label)
        simulator = Simulator(self.epidemic.on(network), self.beta, sampling, seeding)
        parts: list[tuple[Ints, ...]] = []
        runs, outbreaks, cases, more = 0, 0, 0, min(_FIRST_ROUND, effort.outbreaks)
        pace = Pace(f"Simulating up to {effort.outbreaks:,} outbreaks for sentinels ({label})")
        while outbreaks < effort.outbreaks and cases < effort.cases:
            if not outbreaks and runs >= _HOPELESS:
                break
            sizes, counted = self._round(simulator, range(runs, runs + more))
            parts.append(self._sampled(counted, outbreaks, rng))
            runs, cases = runs + more, cases + int(sizes.sum())
            outbreaks += len(counted.sizes)
            held = _BYTES_OF_A_FIND * sum(len(part[1]) for part in parts)
            done = min(1, max(outbreaks / effort.outbreaks, cases / effort.cases))
            # The first rounds already show what all will need, so a refusal comes at once.
            needed = held / done if outbreaks >= _TELLING else held
            require_room(needed, f"{effort.outbreaks:,} outbreaks", "Ask for fewer runs.")
            pace.reached(done)
            wanted = (effort.outbreaks - outbreaks) * runs / max(outbreaks, 1)
            more = 1 + int(min(3 * runs, wanted, _CASES_IN_A_ROUND * runs / cases))
        if not outbreaks:
            return None
        share = outbreaks / runs * len(origins) / network.n_nodes
        final, *columns = map(np.concatenate, zip(*parts, strict=True))
        kept = min(outbreaks, effort.outbreaks)  # the last round may give more than were wanted
        outbreak, node, step, size = (each[: columns[0].searchsorted(kept)] for each in columns)
        return Finds(network.n_nodes, self.horizon, final[:kept], outbreak, node, step, size, share)

    def _round(self, simulator: Simulator, runs: range) -> tuple[Ints, Cases]:
        """The sizes of all runs, and the cases of those that count, in the order of the runs."""
        batches = {}

        def observe(cases: Cases) -> None:
            counts = cases.sizes >= self.min_size
            rows = np.flatnonzero(np.repeat(counts, cases.sizes))
            columns = cases.node, cases.infected, cases.recovered, cases.infectious
            batches[cases.first_run] = cases.sizes[counts], *(column[rows] for column in columns)

        sizes = simulator.run(observe, runs)
        ordered = (batches[first] for first in sorted(batches))
        return sizes, Cases(runs.start, *map(np.concatenate, zip(*ordered, strict=True)))

    def _sampled(self, cases: Cases, first: int, rng: np.random.Generator) -> tuple[Ints, ...]:
        """The columns of `Finds` for these outbreaks, which are numbered from `first`."""
        outbreak = np.repeat(np.arange(len(cases.sizes)), cases.sizes)
        step = cases.infectious + self._waits(len(outbreak), rng)
        seen = (step < cases.recovered) & (step <= self.horizon) & self.eligible[cases.node]
        rows = np.flatnonzero(seen)
        # An outbreak's cases come in the order of their infection, so these keys ascend.
        infections = outbreak * (self.horizon + 1) + cases.infected.astype(np.int64)
        keys = outbreak[rows] * (self.horizon + 1) + step[rows].astype(np.int64)
        order = np.argsort(keys, kind="stable")
        rows, before = rows[order], np.cumsum(cases.sizes) - cases.sizes
        size = np.searchsorted(infections, keys[order], side="right") - before[outbreak[rows]]
        columns = cases.sizes, first + outbreak[rows], cases.node[rows], step[rows], size
        return tuple(column.astype(np.int32) for column in columns)

    def _waits(self, count: int, rng: np.random.Generator) -> Floats:
        """The steps from turning infectious to a positive sample, if the holding stayed so."""
        missed = rng.geometric(self.sensitivity, count) - 1.0 if self.sensitivity < 1 else 0.0
        return np.asarray(rng.integers(self.every, size=count) + self.every * missed)
