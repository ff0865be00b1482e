"""One outbreak setting, checked once for the three methods."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epicore.errors import InputError
from epicore.models.integrator import Integrator
from epicore.models.kernels.seeding import Seeding
from epicore.models.origins import Origin, starting_point
from epicore.models.parameters import (
    Model,
    Mu,
    PerEdge,
    PerNode,
    Weighting,
    check_choice,
    per_edge,
    per_node,
    whole_number,
)
from epicore.models.simulator import Simulator
from epicore.models.strategies import Cases
from epicore.network.arrays import Floats, Ints
from epicore.network.clock import Moment, Span
from epicore.network.memory import require_room
from epicore.network.temporal import TemporalNetwork

Method = Literal["cb", "ib", "mc"]
METHODS: tuple[Method, ...] = ("ib", "cb", "mc")


@dataclass(frozen=True)
class Sampling:
    """How many realisations Monte Carlo draws, and from which streams."""

    runs: int
    seed: int
    threads: int | None

    def __post_init__(self) -> None:
        runs = whole_number("runs", self.runs, 1)
        whole_number("seed", self.seed, 0)
        if self.threads is not None:
            whole_number("threads", self.threads, 1)
        require_room(8 * runs, f"The sizes of {runs:,} outbreaks", "Ask for fewer runs.")


@dataclass(frozen=True, eq=False)
class Setting:
    network: TemporalNetwork
    weighting: Weighting
    beta: float | Floats
    mu: float | Floats
    origins: Ints
    chance: Floats

    @classmethod
    def checked(
        cls,
        network: TemporalNetwork,
        weighting: Weighting,
        beta: PerEdge,
        mu: Mu,
        origin: Origin | None,
        initial: PerNode | None,
    ) -> "Setting":
        if network.n_nodes == 0:
            raise InputError("The network has no nodes, so no outbreak can start.")
        check_choice("weighting", weighting, Weighting)
        rates = per_edge(network, "beta", beta), per_node(network, "mu", mu)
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
        return Integrator(
            self.network, model, self.weighting, [self.beta], self.mu, self.initial[:, None]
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
        count = clock.steps_in if random_start else clock.steps_until  # a date needs one start
        horizon = math.inf if steps is None else float(count(steps, "steps"))
        last_step = math.inf if repeat else float(self.network.period)
        seeding = Seeding(self.origins, self.chance, bool(random_start), horizon, last_step)
        simulator = Simulator(self.network, self.weighting, sampling.seed, sampling.threads)
        return simulator.run(
            simulator.experiment(self.beta, self.mu, seeding), range(sampling.runs), observe
        )

    def last_event(self, sampling: Sampling) -> int:
        """The step of the last infection or recovery in any realisation."""
        latest = [0.0]

        def observe(cases: Cases) -> None:
            ends = np.where(np.isfinite(cases.recovered), cases.recovered, cases.infected)
            latest.append(ends.max(initial=0))

        self.simulate(sampling, observe=observe)
        return int(max(latest))
