"""The arguments of an outbreak, checked once for all methods: its start, its rates, its times."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from epicore.errors import InputError
from epicore.models.disease import Course, Disease, MuOrDisease, course_of
from epicore.models.kernels.simulation.seeding import Seeding
from epicore.models.outbreaks.mean_field import Integrator, integrator_for
from epicore.models.outbreaks.monte_carlo import Cases, Simulator
from epicore.models.parameters import (
    MOST_RUNS,
    Model,
    PerEdge,
    PerNode,
    Weighting,
    check_choice,
    named_nodes,
    one_or_more,
    per_edge,
    per_node,
    whole_number,
)
from epicore.network.arrays import Floats, Ints
from epicore.network.clock import Clock, Moment, Span
from epicore.network.memory import require_room
from epicore.network.temporal import TemporalNetwork

Origin = Hashable | Iterable[Any]
"""One label, or several that are infected together."""
Method = Literal["cb", "ib", "mc"]
METHODS: tuple[Method, ...] = ("ib", "cb", "mc")


@dataclass(frozen=True, eq=False)
class Setting:
    """The network, the disease and the start of an outbreak, checked and laid out as arrays."""

    network: TemporalNetwork
    weighting: Weighting
    beta: float | Floats
    course: Course
    origins: Ints
    chance: Floats

    @classmethod
    def checked(
        cls,
        network: TemporalNetwork,
        weighting: Weighting,
        beta: PerEdge,
        mu: MuOrDisease | None,
        disease: Disease | None,
        origin: Origin | None,
        initial: PerNode | None,
    ) -> Setting:
        if network.n_nodes == 0:
            raise InputError("The network has no nodes, so no outbreak can start.")
        check_choice("weighting", weighting, Weighting)
        rates = per_edge(network, "beta", beta), course_of(network, mu, disease, zero=True)
        return cls(network, weighting, *rates, *starting_point(network, origin, initial))

    @property
    def initial(self) -> Floats:
        """Each node's probability to start infected."""
        if len(self.chance):
            return self.chance
        if not len(self.origins):
            raise InputError("Say where the outbreak starts: give origin, or initial.")
        return np.isin(np.arange(self.network.n_nodes), self.origins).astype(np.float64)

    def integrator(self, model: Model) -> Integrator:
        return integrator_for(self.course)(
            self.network, model, self.weighting, [self.beta], self.course, self.initial[:, None]
        )

    def simulate(
        self,
        sampling: Sampling,
        steps: Moment | Span | None = None,
        observe: Callable[[Cases], None] | None = None,
        random_start: bool = False,
        repeat: bool = True,
    ) -> Ints:
        """The size of each realisation after `steps` steps, or at its end."""
        clock = self.network.clock
        count = clock.steps_in if random_start else clock.steps_until  # no date if starts vary
        horizon = math.inf if steps is None else float(count(steps, "steps"))
        last_step = math.inf if repeat else float(self.network.period)
        seeding = Seeding(self.origins, self.chance, bool(random_start), horizon, last_step)
        simulator = Simulator(self.network, self.weighting, sampling.seed, sampling.threads)
        return simulator.run(
            simulator.experiment(self.beta, self.course, seeding), range(sampling.runs), observe
        )

    def last_event(self, sampling: Sampling) -> int:
        """The step of the last infection or recovery in any realisation."""
        latest = [0.0]

        def observe(cases: Cases) -> None:
            ends = np.where(np.isfinite(cases.recovered), cases.recovered, cases.infectious)
            latest.append(ends.max(initial=0))

        self.simulate(sampling, observe=observe)
        return int(max(latest))


@dataclass(frozen=True)
class Sampling:
    """How many realisations Monte Carlo draws, and from which streams."""

    runs: int
    seed: int
    threads: int | None

    def __post_init__(self) -> None:
        runs = whole_number("runs", self.runs, 1, MOST_RUNS)
        whole_number("seed", self.seed, 0)
        if self.threads is not None:
            whole_number("threads", self.threads, 1)
        require_room(8 * runs, f"The sizes of {runs:,} outbreaks", "Ask for fewer runs.")


@dataclass(frozen=True, eq=False)
class Timeline:
    """The steps to record: all, those in `at`, or `points` evenly spaced ones.

    They go up to `steps`, or to the end of the outbreak if that is None.
    """

    steps: int | None
    at: Ints | None
    points: int | None

    @classmethod
    def checked(
        cls,
        clock: Clock,
        steps: Moment | Span | None,
        at: Iterable[Moment | Span] | None,
        points: int | None,
    ) -> Timeline:
        steps = None if steps is None else clock.steps_until(steps, "steps")
        if at is None:
            return cls(steps, None, None if points is None else whole_number("points", points, 2))
        if points is not None:
            raise InputError("Give either at or points, not both.")
        if not (given := [clock.steps_until(moment, "at") for moment in one_or_more(at)]):
            raise InputError("at must list at least one step, as in at=[0, 100].")
        if steps is not None and max(given) > steps:
            raise InputError(f"at asks for step {max(given):,}, but steps is {steps:,}.")
        return cls(max(given), np.unique(given), None)

    def count(self, end: float) -> float:
        """How many steps are recorded if the outbreak is followed to `end`."""
        if self.at is not None:
            return len(self.at)
        return min(end + 1, self.points or np.inf)

    def recorded(self, find_end: Callable[[], int], require: Callable[[float], None]) -> Ints:
        """The steps to record. `require` gets their number first, to check that they fit."""
        end = find_end() if self.steps is None else self.steps
        require(self.count(end))
        if self.at is not None:
            return self.at
        return np.linspace(0, end, int(self.count(end))).round().astype(np.int64)


def starting_point(
    network: TemporalNetwork, origin: Origin | None, initial: PerNode | None
) -> tuple[Ints, Floats]:
    """The origins' positions and each node's chance to start infected. One or both are empty."""
    if origin is not None and initial is not None:
        raise InputError("Give either origin or initial, not both.")
    origins = np.empty(0, np.int64) if origin is None else origin_positions(network, origin)
    if initial is None:
        return origins, np.empty(0)
    return origins, per_node(network, "initial", initial) * np.ones(network.n_nodes)


def origin_positions(network: TemporalNetwork, origin: Origin) -> Ints:
    """The ascending positions of the origin's nodes."""
    if isinstance(origin, Mapping):
        raise InputError("origin takes labels. Give a probability for each node as initial.")
    labels = named_nodes(network, origin)
    if not labels:
        raise InputError("origin is empty. Name at least one node.")
    return np.unique([network.index(label) for label in labels]).astype(np.int64)
