"""Outbreaks that go on from a drawn state, on contacts that do not repeat.

A random number belongs to a run and to a holding or a contact, not to its place in a sequence. Two
networks that share a contact therefore share its luck.
"""

from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel
from epicore.models.kernels.simulation.heap import drop_first, push
from epicore.models.kernels.simulation.randomness import exponential, stream, uniform
from epicore.network.arrays import Floats, Ints

NEVER = np.iinfo(np.int64).max
_PERIODS, _SPARED = -1, -2  # a holding's streams, beside those of its contacts


class Trade(NamedTuple):
    """The contacts of `steps` steps by sender, in time order from row `start[sender]` on."""

    start: Ints
    step: Ints
    target: Ints
    weight_class: Ints
    psi: Floats
    """Ψ by β and class of weight."""
    steps: int


class Periods(NamedTuple):
    """The stages of a case. A scale is −1/log(1 − p), for the chance p to leave a stage."""

    latent: int
    infectious: Ints
    """For each node. A case that is already beyond them passes nothing on."""
    latent_scale: float
    infectious_scale: Floats


@inlined
def _infectious_steps(
    periods: Periods, own: np.uint64, node: int, stage: int
) -> tuple[float, float]:
    """The steps until a case in `stage` is infectious, and until it no longer is."""
    state, latency, length = stream(own, _PERIODS), 0.0, 0.0
    for each in range(stage, periods.latent + periods.infectious[node]):
        state, wait = exponential(state)
        if each < periods.latent:
            latency += 1.0 + np.floor(wait * periods.latent_scale)
        elif periods.infectious_scale[node] == np.inf:
            length = np.inf
        else:
            length += 1.0 + np.floor(wait * periods.infectious_scale[node])
    return latency, latency + length


@kernel
def _spread(
    trade: Trade,
    periods: Periods,
    key: np.uint64,
    beta: int,
    seeds: Ints,
    stages: Ints,
    spared: Floats,
    infected_at: Ints,
    heap: Ints,
    cases: Ints,
) -> int:
    """Follow one run, and return the number of new cases, which are listed in `cases`.

    A holding is out of reach with probability `spared`. The caller resets `infected_at`.
    """
    n_nodes, waiting, count, done = len(infected_at), 0, 0, 0
    for seed in seeds:
        infected_at[seed] = 0
    while done < len(seeds) or waiting > 0:
        if done < len(seeds):
            t, k, stage = 0, int(seeds[done]), int(stages[done])
            done += 1
        else:
            t, k, stage = heap[0] // n_nodes, heap[0] % n_nodes, 0
            waiting -= 1
            drop_first(heap, waiting)
            if infected_at[k] != t:
                continue  # a stale entry: the holding was infected at an earlier step
            cases[count] = k
            count += 1
        own = stream(key, k)
        onset, end = _infectious_steps(periods, own, k, stage)
        for c in range(trade.start[k], trade.start[k + 1]):
            step, target = int(trade.step[c]), int(trade.target[c])
            if step >= t + end:
                break
            if step < t + onset:
                continue
            luck = uniform(stream(own, step * n_nodes + target))[1]
            if luck >= trade.psi[beta, trade.weight_class[c]] or infected_at[target] <= step + 1:
                continue
            if uniform(stream(stream(key, target), _SPARED))[1] >= spared[target]:
                infected_at[target] = step + 1
                push(heap, waiting, (step + 1) * n_nodes + target)
                waiting += 1
    return count


@kernel
def new_cases(
    trade: Trade,
    periods: Periods,
    key: np.uint64,
    runs: Ints,
    beta: Ints,
    run_start: Ints,
    node: Ints,
    stage: Ints,
) -> Ints:
    """For each of `runs`, the holdings that are first infected at each step from 0 to the last."""
    n_nodes = len(trade.start) - 1
    infected_at, spared = np.full(n_nodes, NEVER), np.zeros(n_nodes)
    heap, cases = np.empty(len(trade.step) + 1, np.int64), np.empty(n_nodes, np.int64)
    found = np.zeros((len(runs), trade.steps + 1), np.int32)
    for row, run in enumerate(runs):
        seeds = node[run_start[run] : run_start[run + 1]]
        stages = stage[run_start[run] : run_start[run + 1]]
        own = stream(key, run)
        count = _spread(
            trade, periods, own, beta[run], seeds, stages, spared, infected_at, heap, cases
        )
        for k in cases[:count]:
            found[row, infected_at[k]] += 1
            infected_at[k] = NEVER
        infected_at[seeds] = NEVER
    return found


@kernel
def onward_cases(
    trade: Trade,
    periods: Periods,
    key: np.uint64,
    beta: Ints,
    nodes: Ints,
    runs: Ints,
    stage_range: Ints,
    stage: Ints,
    spared: Floats,
) -> Floats:
    """The mean and the mean square of the cases that each of `nodes` causes by itself.

    A run takes its β from `beta`, and its first stage from the node's range of `stage`.
    """
    n_nodes = len(trade.start) - 1
    infected_at = np.full(n_nodes, NEVER)
    heap, cases = np.empty(len(trade.step) + 1, np.int64), np.empty(n_nodes, np.int64)
    moments = np.zeros((len(nodes), 2))
    for i in range(len(nodes)):
        seeds, own = nodes[i : i + 1], stream(key, nodes[i])
        for run in range(runs[i]):
            state, u = uniform(stream(own, run))
            state, v = uniform(state)
            row = stage_range[i, 0] + int(u * (stage_range[i, 1] - stage_range[i, 0]))
            level, stages = beta[int(v * len(beta))], stage[row : row + 1]
            count = _spread(
                trade,
                periods,
                stream(state, 1),
                level,
                seeds,
                stages,
                spared,
                infected_at,
                heap,
                cases,
            )
            for k in cases[:count]:
                infected_at[k] = NEVER
            moments[i, 0] += count / runs[i]
            moments[i, 1] += count**2 / runs[i]
        infected_at[nodes[i]] = NEVER
    return moments


@kernel
def branching_cases(step: Ints, source: Ints, target: Ints, psi: Floats, mu: Floats) -> Floats:
    """Roughly the cases that each holding would cause: as if none could be infected twice."""
    value, since = np.zeros(len(mu)), np.full(len(mu), step[-1] if len(step) else 0)
    for c in range(len(step) - 1, -1, -1):
        for k in (source[c], target[c]):
            value[k] *= (1.0 - mu[k]) ** (since[k] - step[c])
            since[k] = step[c]
        value[source[c]] = min(len(mu), value[source[c]] + psi[c] * (1.0 + value[target[c]]))
    return value
