"""Event-driven SIR outbreaks.

A contact escapes with probability exp(−rate·hazard), so along a list of contacts the next one to
transmit is where the running sum of hazards passes an exponential variate. A node searches either
its own list, once for each transmission, or each edge's list, once for each neighbour that it could
still infect. It takes whichever is expected to be less work.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel
from epicore.models.kernels.randomness import exponential, stream, uniform
from epicore.network.arrays import Floats, Ints

NEVER = np.iinfo(np.int64).max
TIME_OVERFLOW = -1
_ONE = np.uint64(1)


class Timetable(NamedTuple):
    """Contacts grouped by owner, a node or an edge, in time order: `start[i]:start[i + 1]`."""

    start: Ints
    step: Ints
    target: Ints
    running: Floats
    """The owner's hazards, summed up to and including this contact."""
    total: Floats


class Disease(NamedTuple):
    mean_wait: float
    """Hazard between transmissions, on average: 1/rate."""
    infectious_scale: Floats
    """For each node, −1/log(1 − μ)."""
    jump_cost: float
    """Work of one search in a node's list, in visits to an edge."""


class Seeding(NamedTuple):
    """Given origins, else independent chances, else (both empty) one random origin."""

    origins: Ints
    chance: Floats
    random_start: bool
    horizon: float


@kernel
def timetable(owner: Ints, owners: int, step: Ints, target: Ints, hazard: Floats) -> Timetable:
    """Sort time-ordered contacts by owner, and sum their hazards."""
    start = np.zeros(owners + 1, dtype=np.uint32)
    for c in range(len(owner)):
        start[owner[c] + 1] += 1
    for i in range(owners):
        start[i + 1] += start[i]
    free = start.copy()
    steps, targets = np.empty(len(owner), np.int32), np.empty(len(owner), np.uint32)
    running, total = np.empty(len(owner)), np.zeros(owners)
    for c in range(len(owner)):
        i = owner[c]
        total[i] += hazard[c]
        steps[free[i]], targets[free[i]], running[free[i]] = step[c], target[c], total[i]
        free[i] += 1
    return Timetable(start, steps, targets, running, total)


@inlined
def _first_above(values: Floats | Ints, first: np.uint64, end: np.uint64, x: float) -> np.uint64:
    """The first position in a non-empty ascending range whose value exceeds x, or `end`."""
    count = end - first
    while count > _ONE:
        half = count >> _ONE
        first += half * np.uint64(values[first + half - _ONE] <= x)
        count -= half
    return first + np.uint64(values[first] <= x)


@inlined
def _hazard_before(step: Ints, running: Floats, first: np.uint64, end: np.uint64, t: int) -> float:
    position = _first_above(step, first, end, t - 1)
    return float(running[position - _ONE]) if position > first else 0.0


@inlined
def _push(heap: Ints, size: int, key: int) -> None:
    while size > 0 and heap[np.uint64((size - 1) >> 1)] > key:
        heap[np.uint64(size)] = heap[np.uint64((size - 1) >> 1)]
        size = (size - 1) >> 1
    heap[np.uint64(size)] = key


@inlined
def _drop_first(heap: Ints, size: int) -> None:
    """Remove the root of a heap, after which it has `size` entries."""
    key, hole = heap[np.uint64(size)], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += int(heap[np.uint64(child + 1)] < heap[np.uint64(child)])
        if key <= heap[np.uint64(child)]:
            break
        heap[np.uint64(hole)] = heap[np.uint64(child)]
        hole = child
    heap[np.uint64(hole)] = key


@kernel
def run_outbreaks(
    nodes: Timetable,
    edges: Timetable,
    edge_start: Ints,
    edge_target: Ints,
    period: int,
    disease: Disease,
    seeding: Seeding,
    key: np.uint64,
    first_run: int,
    sizes: Ints,
    budget: int,
    infected_at: Ints,
    heap: Ints,
    case_node: Ints,
    case_steps: Floats,
) -> int:
    """Fill `sizes` with realisations from `first_run` on, and return how many were done.

    It stops early once `budget` cases have occurred. Cases are listed in `case_node`, and in
    `case_steps` the steps from the outbreak's start until they are infected and recovered; both
    need room for budget + N. `infected_at` is NEVER throughout before and after. `heap` needs room
    for N + C + 2.
    """
    n_nodes = len(infected_at)
    bits = math.frexp(n_nodes)[1]
    last_time = 2.0 ** min(52, 62 - bits)  # heap keys are time·2^bits + node
    per_period = 1.0 / period
    cases = 0
    for run in range(len(sizes)):
        state = stream(key, first_run + run)
        start = 0
        if seeding.random_start:
            state, u = uniform(state)
            start = int(u * period)
        waiting = 0
        for k in seeding.origins:
            heap[waiting] = k
            waiting += 1
        for k in range(len(seeding.chance)):
            state, u = uniform(state)
            heap[waiting] = k
            waiting += u < seeding.chance[k]
        if len(seeding.origins) == 0 and len(seeding.chance) == 0:
            state, u = uniform(state)
            heap[0], waiting = int(u * n_nodes), 1
        for i in range(waiting):  # ascending nodes at one time already form a heap
            infected_at[heap[i]] = start
            heap[i] += start << bits

        first_case = cases
        while waiting > 0:
            t, k = heap[0] >> bits, heap[0] & ((1 << bits) - 1)
            waiting -= 1
            _drop_first(heap, waiting)
            if infected_at[k] != t:
                continue  # it was infected sooner
            state, wait = exponential(state)
            recovery = t + 1 + np.floor(wait * disease.infectious_scale[k])
            case_node[cases], case_steps[cases, 0], case_steps[cases, 1] = (
                k, t - start, recovery - start,
            )  # fmt: skip
            cases += 1
            until = min(recovery, start + seeding.horizon)
            total = nodes.total[k]
            if total == 0.0 or until <= t:
                continue
            phase = t if t < period else t % period
            periods = (until - t) * per_period
            most_periods = np.floor(periods) + 1.0
            first, end = np.uint64(nodes.start[k]), np.uint64(nodes.start[k + 1])
            expected = min(total / disease.mean_wait, float(end - first)) * periods

            if expected * disease.jump_cost < edge_start[k + 1] - edge_start[k]:
                state, wait = exponential(state)
                x = wait * disease.mean_wait
                if x >= total * most_periods:
                    continue
                x += _hazard_before(nodes.step, nodes.running, first, end, phase)
                base = float(t - phase)
                while True:
                    if x >= total:
                        laps = np.floor(x / total)
                        x, base = x - laps * total, base + laps * period
                        if base >= until:
                            break
                    c = min(_first_above(nodes.running, first, end, x), end - _ONE)
                    arrival = base + nodes.step[c] + 1
                    if arrival > until:
                        break
                    if arrival >= last_time:
                        return TIME_OVERFLOW
                    if arrival < infected_at[nodes.target[c]]:
                        infected_at[nodes.target[c]] = int(arrival)
                        _push(heap, waiting, (int(arrival) << bits) + nodes.target[c])
                        waiting += 1
                    state, wait = exponential(state)
                    x = nodes.running[c] + wait * disease.mean_wait
                continue

            for e in range(edge_start[k], edge_start[k + 1]):
                neighbour = edge_target[e]
                if infected_at[neighbour] <= t + 1:
                    continue
                state, wait = exponential(state)
                x, total = wait * disease.mean_wait, edges.total[e]
                if not x < total * most_periods:
                    continue
                first, end = np.uint64(edges.start[e]), np.uint64(edges.start[e + 1])
                x += _hazard_before(edges.step, edges.running, first, end, phase)
                laps = np.floor(x / total)
                c = min(_first_above(edges.running, first, end, x - laps * total), end - _ONE)
                arrival = t - phase + laps * period + edges.step[c] + 1
                if arrival > until:
                    continue
                if arrival >= last_time:
                    return TIME_OVERFLOW
                if arrival < infected_at[neighbour]:
                    infected_at[neighbour] = int(arrival)
                    _push(heap, waiting, (int(arrival) << bits) + neighbour)
                    waiting += 1

        sizes[run] = cases - first_case
        for i in range(first_case, cases):
            infected_at[case_node[i]] = NEVER
        if cases >= budget:
            return run + 1
    return len(sizes)
