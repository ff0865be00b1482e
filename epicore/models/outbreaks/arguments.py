"""The arguments of an outbreak, checked for all methods: its start, and the steps to record."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from epicore.errors import InputError
from epicore.models.kernels.simulation.seeding import Seeding
from epicore.models.outbreaks.monte_carlo import require_nodes
from epicore.models.parameters import (
    PerNode,
    named_nodes,
    one_or_more,
    per_node,
    whole_number,
)
from epicore.network.arrays import Floats, Ints
from epicore.network.clock import Clock, Moment, Span
from epicore.network.temporal import TemporalNetwork

Origin = Hashable | Iterable[Any]
"""One label, or several that are infected together."""
Method = Literal["cb", "ib", "mc"]
METHODS: tuple[Method, ...] = ("ib", "cb", "mc")


@dataclass(frozen=True, eq=False)
class RecordedSteps:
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
    ) -> RecordedSteps:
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


def seeding_of(
    network: TemporalNetwork,
    origin: Origin | None,
    initial: PerNode | None,
    steps: Moment | Span | None = None,
    random_start: bool = False,
    repeat: bool = True,
) -> Seeding:
    """Where and when outbreaks start and are cut off, from the arguments of `simulate`."""
    require_nodes(network)
    if origin is not None and initial is not None:
        raise InputError("Give either origin or initial, not both.")
    if isinstance(origin, Mapping):
        raise InputError("origin takes labels. Give a probability for each node as initial.")
    labels = [] if origin is None else named_nodes(network, origin)
    if origin is not None and not labels:
        raise InputError("origin is empty. Name at least one node.")
    chance = np.empty(0)
    if initial is not None:
        chance = per_node(network, "initial", initial) * np.ones(network.n_nodes)
    clock = network.clock
    count = clock.steps_in if random_start else clock.steps_until  # no date if starts vary
    return Seeding(
        origins=np.unique([network.index(label) for label in labels]).astype(np.int64),
        chance=chance,
        random_start=bool(random_start),
        horizon=math.inf if steps is None else float(count(steps, "steps")),
        last_step=math.inf if repeat else float(network.period),
    )


def initial_chances(network: TemporalNetwork, seeding: Seeding) -> Floats:
    """Each node's probability to start infected."""
    if len(seeding.chance):
        return seeding.chance
    if not len(seeding.origins):
        raise InputError("Say where the outbreak starts: give origin, or initial.")
    return np.isin(np.arange(network.n_nodes), seeding.origins).astype(np.float64)
