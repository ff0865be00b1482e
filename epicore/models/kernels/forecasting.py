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

Room = tuple[Ints, Ints, Ints]
"""Each node's step of infection, which is `NEVER` between runs; a heap; and a list of cases."""


class States(NamedTuple):
    """The holdings that have been infected in each of several runs."""

    beta: Ints
    """For each run, the position of its β among those that are simulated."""
    run: Ints
    node: Ints
    stage: Ints
    """Counted from 0, the latent ones first. The number of stages stands for recovered."""


class Stepping(NamedTuple):
    """An epidemic over some steps. Contacts are by sender, in time order from `start[sender]` on.

    A scale is −1/log(1 − p), for the chance p to leave a stage.
    """

    start: Ints
    step: Ints
    target: Ints
    weight_class: Ints
    psi: Floats
    """Ψ by β and class of weight."""
    steps: int
    latent_stages: int
    latent_scale: float
    stages: Ints
    """The infectious ones of each node. A case that is already beyond them passes nothing on."""
    scale: Floats
    spared: Floats
    """Each node's chance to be out of reach."""


@inlined
def _infectious_steps(model: Stepping, own: np.uint64, k: int, stage: int) -> tuple[float, float]:
    """The steps until a case of node k in `stage` is infectious, and until it no longer is."""
    state, latency, length = stream(own, _PERIODS), 0.0, 0.0
    for each in range(stage, model.latent_stages + model.stages[k]):
        state, wait = exponential(state)
        if each < model.latent_stages:
            latency += 1.0 + np.floor(wait * model.latent_scale)
        elif model.scale[k] == np.inf:
            length = np.inf
        else:
            length += 1.0 + np.floor(wait * model.scale[k])
    return latency, latency + length


@kernel
def _spread(
    model: Stepping, key: np.uint64, beta: int, seeds: Ints, stages: Ints, room: Room, by_step: Ints
) -> int:
    """Follow one run. Returns the number of new cases, and adds them to `by_step`."""
    infected_at, heap, cases = room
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
            by_step[t] += 1
        own = stream(key, k)
        onset, end = _infectious_steps(model, own, k, stage)
        for c in range(model.start[k], model.start[k + 1]):
            step, target = int(model.step[c]), int(model.target[c])
            if step >= t + end:
                break
            if step < t + onset:
                continue
            luck = uniform(stream(own, step * n_nodes + target))[1]
            if luck >= model.psi[beta, model.weight_class[c]] or infected_at[target] <= step + 1:
                continue
            if uniform(stream(stream(key, target), _SPARED))[1] >= model.spared[target]:
                infected_at[target] = step + 1
                push(heap, waiting, (step + 1) * n_nodes + target)
                waiting += 1
    for seed in seeds:
        infected_at[seed] = NEVER
    for row in range(count):
        infected_at[cases[row]] = NEVER
    return count


@kernel
def new_cases(
    model: Stepping, key: np.uint64, runs: Ints, states: States, first: Ints, room: Room
) -> Ints:
    """For each of `runs`, the holdings that are first infected at each step from 0 to the last.

    A run starts from the states `first[run]:first[run + 1]`.
    """
    found = np.zeros((len(runs), model.steps + 1), np.int32)
    for row, run in enumerate(runs):
        own = slice(first[run], first[run + 1])
        seeds, stages = states.node[own], states.stage[own]
        _spread(model, stream(key, run), states.beta[run], seeds, stages, room, found[row])
    return found


@kernel
def onward_cases(
    model: Stepping, key: np.uint64, nodes: Ints, runs: Ints, states: States, rows: Ints, room: Room
) -> Floats:
    """The mean and the mean square of the cases that each of `nodes` causes by itself.

    A run takes any β of the states, and its first stage from the node's range of their `rows`.
    """
    moments, by_step = np.zeros((len(nodes), 2)), np.zeros(model.steps + 1, np.int32)
    for i in range(len(nodes)):
        seeds, own = nodes[i : i + 1], stream(key, nodes[i])
        for run in range(runs[i]):
            state, u = uniform(stream(own, run))
            state, v = uniform(state)
            row = rows[i, 0] + int(u * (rows[i, 1] - rows[i, 0]))
            beta, stages = states.beta[int(v * len(states.beta))], states.stage[row : row + 1]
            count = _spread(model, stream(state, 1), beta, seeds, stages, room, by_step)
            moments[i, 0] += count / runs[i]
            moments[i, 1] += count**2 / runs[i]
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
