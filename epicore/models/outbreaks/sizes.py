"""Outbreak sizes: their distribution over time, and the final size against β."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from epicore.models.doubts import takes_mu
from epicore.models.outbreaks.mean_field import final_infection
from epicore.models.outbreaks.monte_carlo import Cases
from epicore.models.outbreaks.setup import Origin, Sampling, Setting, Timeline
from epicore.models.parameters import (
    Mu,
    PerEdge,
    PerNode,
    Probability,
    Weighting,
    probabilities,
    probability,
    whole_number,
)
from epicore.network.arrays import Floats, Ints
from epicore.network.clock import UNTIMED, Clock, Moment, Span
from epicore.network.memory import require_room
from epicore.network.temporal import TemporalNetwork

if TYPE_CHECKING:
    import polars as pl

MAJOR = 0.2


@dataclass(frozen=True, eq=False)
class OutbreakSizes:
    """Simulated outbreaks' sizes over time. A major one ends above `cutoff` nodes."""

    steps: Ints
    sizes: Ints
    """Nodes infected so far, by realisation and recorded step."""
    cutoff: float
    clock: Clock = field(default=UNTIMED, compare=False, repr=False)

    @property
    def times(self) -> pl.Series:
        """When each of `steps` begins. It is null without dates."""
        return self.clock.times(self.steps)

    @property
    def mean(self) -> Floats:
        return np.asarray(self.sizes.mean(axis=0))

    @property
    def major_share(self) -> float:
        return float((self.sizes[:, -1] > self.cutoff).mean())

    @property
    def major_mean(self) -> Floats | None:
        """The mean size at each step over the major outbreaks, or None if there was none."""
        major = self.sizes[self.sizes[:, -1] > self.cutoff]
        return major.mean(axis=0) if len(major) else None

    def to_polars(self) -> pl.DataFrame:
        """One row for each step and size that occurred: step, size, outbreaks, with dates time."""
        import polars as pl

        counted = (np.unique(sizes, return_counts=True) for sizes in self.sizes.T)
        rows = pl.concat(
            pl.DataFrame({"step": step, "size": size, "outbreaks": count})
            for step, (size, count) in zip(self.steps.tolist(), counted, strict=True)
        )
        return self.clock.dated(rows, time="step")


@takes_mu
def outbreak_sizes(
    network: TemporalNetwork,
    beta: PerEdge,
    mu: Mu,
    origin: Origin | None = None,
    steps: Moment | Span | None = None,
    *,
    initial: PerNode | None = None,
    weighting: Weighting = "compound",
    at: Iterable[Moment | Span] | None = None,
    points: int | None = None,
    major: float = MAJOR,
    runs: int = 10_000,
    seed: int = 1,
    threads: int | None = None,
) -> OutbreakSizes:
    """Each simulated outbreak's size at the steps `at`, or at `points` (100) evenly spaced ones.

    The outbreaks are those of `simulate` with the same arguments. One is major if more than the
    share `major` of all nodes has been infected by the last recorded step. `steps` and `at` also
    take durations and dates.
    """
    setting = Setting.checked(network, weighting, beta, mu, origin, initial)
    timeline = Timeline.checked(
        network.clock, steps, at, 100 if at is None and points is None else points
    )
    sampling, cutoff = Sampling(runs, seed, threads), probability("major", major) * network.n_nodes

    def require(rows: float) -> None:
        what = f"The sizes of {runs:,} outbreaks at {rows:,.0f} steps"
        require_room(8 * runs * rows, what, "Ask for fewer runs, or fewer points.")

    times = timeline.recorded(lambda: setting.last_event(sampling), require)
    sizes = np.zeros((runs, len(times)), dtype=np.int32)

    def observe(cases: Cases) -> None:
        run = cases.first_run + np.repeat(np.arange(len(cases.sizes)), cases.sizes)
        cell = run * len(times) + np.searchsorted(times, cases.infected)
        np.add.at(sizes.ravel(), cell, np.int32(1))

    setting.simulate(sampling, timeline.steps, observe)
    return OutbreakSizes(times, np.cumsum(sizes, axis=1, out=sizes), cutoff, network.clock)


@dataclass(frozen=True, eq=False)
class FinalSizes:
    """For each β the expected final size of an outbreak from one node, averaged over origins."""

    beta: Floats
    ib: Floats
    cb: Floats
    mc: Floats
    mc_error: Floats
    """The standard error of `mc`."""
    mc_major: tuple[float | None, ...]
    """The mean over major outbreaks, or None where there was none."""
    major_share: Floats
    origins: int
    """How many origins IB and CB were averaged over."""

    def to_polars(self) -> pl.DataFrame:
        """One row for each β, with a column for each field."""
        import polars as pl

        columns = {each.name: getattr(self, each.name) for each in fields(self)}
        return pl.DataFrame(columns, schema_overrides={"mc_major": pl.Float64})


@takes_mu
def final_sizes(
    network: TemporalNetwork,
    beta: Iterable[Probability] | Probability,
    mu: Mu,
    *,
    weighting: Weighting = "compound",
    major: float = MAJOR,
    max_origins: int | None = None,
    runs: int = 10_000,
    seed: int = 1,
    threads: int | None = None,
) -> FinalSizes:
    """The final size against β under IB, CB and Monte Carlo.

    IB and CB are solved from every node, or from a seeded sample of `max_origins` nodes, since each
    origin costs several passes over the contacts. Monte Carlo draws an origin for each run. The
    models know nothing of early extinction, so above the threshold compare them with `mc_major`.
    """
    betas, sampling = probabilities("beta", beta), Sampling(runs, seed, threads)
    setting = Setting.checked(network, weighting, 0.0, mu, None, None)
    cutoff = probability("major", major) * network.n_nodes
    origins = np.arange(network.n_nodes)
    if max_origins is not None and whole_number("max_origins", max_origins, 1) < len(origins):
        rng = np.random.default_rng(whole_number("seed", seed, 0))
        origins = rng.choice(origins, max_origins, replace=False)
    simulated = [replace(setting, beta=value).simulate(sampling) for value in betas]
    cases = [(value, origin) for value in betas for origin in origins.tolist()]
    ib, cb = (
        final_infection(
            network, model, weighting, setting.mu, cases, by_node=False, threads=threads
        )
        .reshape(len(betas), -1)
        .mean(axis=1)
        for model in ("ib", "cb")
    )
    majors = [sizes[sizes > cutoff] for sizes in simulated]
    return FinalSizes(
        beta=np.array(betas),
        ib=ib,
        cb=cb,
        mc=np.mean(simulated, axis=1),
        mc_error=np.std(simulated, axis=1) / np.sqrt(runs),
        mc_major=tuple(float(sizes.mean()) if len(sizes) else None for sizes in majors),
        major_share=np.array([len(sizes) / runs for sizes in majors]),
        origins=len(origins),
    )
