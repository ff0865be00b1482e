"""Monte Carlo simulation of SIR outbreaks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epicore.models.doubts import takes_mu
from epicore.models.outbreaks.setup import Origin, Sampling, Setting
from epicore.models.parameters import Mu, PerEdge, PerNode, Weighting
from epicore.network.arrays import Ints
from epicore.network.clock import Moment, Span
from epicore.network.temporal import TemporalNetwork

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False)
class Simulation:
    """The outcome of many independent outbreaks."""

    sizes: Ints
    """For each realisation, the nodes ever infected, origins included."""
    n_nodes: int

    @property
    def mean_size(self) -> float:
        return float(self.sizes.mean())

    @property
    def standard_error(self) -> float:
        """Of `mean_size`."""
        return float(self.sizes.std() / math.sqrt(len(self.sizes)))

    @property
    def cv(self) -> float:
        """The coefficient of variation of the sizes."""
        return float(self.sizes.std() / self.mean_size) if self.mean_size > 0 else 0.0

    def to_polars(self) -> pl.DataFrame:
        """One row for each realisation: run, size."""
        import polars as pl

        return pl.DataFrame({"run": np.arange(len(self.sizes)), "size": self.sizes})


@takes_mu
def simulate(
    network: TemporalNetwork,
    beta: PerEdge,
    mu: Mu,
    runs: int = 10_000,
    seed: int = 1,
    origin: Origin | None = None,
    threads: int | None = None,
    *,
    weighting: Weighting = "compound",
    initial: PerNode | None = None,
    random_start: bool = False,
    steps: Moment | Span | None = None,
    repeat: bool = True,
) -> Simulation:
    """Simulate `runs` outbreaks, each until nobody is infected or for `steps`.

    `steps` is a number of steps, a duration such as "90d", or the date until which to simulate.

    Within a step, whoever is infected transmits over that step's contacts and then recovers with
    probability `mu`; a node infected during a step is infectious from the next. Time repeats with
    the network's period; without `repeat` an outbreak is cut off where the period ends.

    An outbreak starts from `origin`, one label or several; or from nodes infected independently
    with probability `initial`; or else from one node chosen uniformly. It starts at step 0, or at a
    uniformly chosen step with `random_start`. The result depends on `seed` but not on `threads`,
    which defaults to all cores, and more runs only append to it.

    >>> chain = TemporalNetwork.from_arrays([0, 1], ["a", "b"], ["b", "c"])
    >>> simulate(chain, beta=1, mu=1, runs=3, origin="a").sizes.tolist()
    [3, 3, 3]
    """
    setting = Setting.checked(network, weighting, beta, mu, origin, initial)
    sizes = setting.simulate(
        Sampling(runs, seed, threads), steps, random_start=random_start, repeat=repeat
    )
    return Simulation(sizes, network.n_nodes)
