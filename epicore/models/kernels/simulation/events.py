"""Event-driven SIR outbreaks.

A contact fails to transmit with probability exp(−rate·hazard). Along a list of contacts, the next
one to transmit is therefore the one at which the running sum of hazards passes an exponential
variate. An infected node either searches its own list of contacts, once for each transmission, or
the list of each of its edges, once for each neighbour that it could still infect. It takes
whichever is expected to be less work.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel
from epicore.models.kernels.intrinsics import prefetch
from epicore.models.kernels.simulation.heap import drop_first, push
from epicore.models.kernels.simulation.randomness import exponential, stream
from epicore.models.kernels.simulation.seeding import Seeding, draw_start
from epicore.models.kernels.simulation.timetables import (
    ONE,
    RESUME,
    STEP,
    TARGET,
    Timetable,
    first_above,
)
from epicore.network.arrays import Floats, Ints

NEVER = np.iinfo(np.int64).max
TIME_OVERFLOW = -1
_LOOK_AHEAD = 3
_ROWS_PER_CACHE_LINE, _SHORT_LIST = np.uint64(5), np.uint64(80)


class Spread(NamedTuple):
    """The rates of transmission and recovery, in the form that `run_outbreaks` uses."""

    mean_wait: float
    """The mean sum of hazards from one transmission to the next, which is 1/rate."""
    unit_hazards: bool
    """Whether every contact has hazard 1, so that a running sum is a position."""
    infectious_scale: Floats
    """For each node, −1/log(1 − μ)."""
    jump_cost: float
    """The cost of one search in a node's list, relative to that of visiting one edge."""


class Stages(NamedTuple):
    infectious: int
    latent: int
    latent_scale: float
    """−1/log(1 − p), where p is the chance to leave a latent stage in a step."""


class Workspace(NamedTuple):
    """One thread's arrays. Before and after a call, every entry of `infected_at` is NEVER."""

    infected_at: Ints
    resume: Ints
    heap: Ints
    candidates: Ints
    case_node: Ints
    case_steps: Floats
    """For each case, the steps of its infection and its recovery, from the outbreak's start.

    With stages, these are followed by its first infectious step and by the outbreak's start.
    """


@inlined
def _draw_period(state: np.uint64, stages: int, scale: float) -> tuple[np.uint64, float]:
    """The steps that a case takes through stages of geometric length."""
    steps = float(stages)
    for _ in range(stages if scale > 0.0 else 0):
        state, wait = exponential(state)
        steps += np.floor(wait * scale)
    return state, steps


@inlined
def _next_success(
    running: Floats, first: np.uint64, end: np.uint64, x: float, unit_hazards: bool
) -> np.uint64:
    """The contact in `first:end` at which the running sum of hazards passes x."""
    c = first + np.uint64(np.int64(x)) if unit_hazards else first_above(running, first, end, x)
    return min(c, end - ONE)


@kernel
def run_outbreaks(
    nodes: Timetable,
    edges: Timetable,
    edge_start: Ints,
    edge_target: Ints,
    period: int,
    spread: Spread,
    stages: Stages | None,
    seeding: Seeding,
    key: np.uint64,
    first_run: int,
    sizes: Ints,
    workspace: Workspace,
) -> int:
    """Fill `sizes` with realisations from `first_run` on, and return how many were done.

    It stops early when the workspace might have no room for the cases of another outbreak.
    """
    infected_at, resume, heap, candidates, case_node, case_steps = workspace
    mean_wait, unit_hazards, infectious_scale, jump_cost = spread
    n_nodes = len(infected_at)
    bits = math.frexp(n_nodes)[1]
    last_time = 2.0 ** min(52, 62 - bits)  # heap keys are time·2^bits + node
    per_period, rate = 1.0 / period, 1.0 / mean_wait
    node_steps, edge_steps = nodes.contacts[:, STEP], edges.contacts[:, STEP]
    cases = 0
    for run in range(len(sizes)):
        state = stream(key, first_run + run)
        state, start, cut_off, waiting = draw_start(seeding, state, n_nodes, period, heap)
        if stages is not None and len(seeding.in_turn):
            heap[0] = seeding.in_turn[(first_run + run) % len(seeding.in_turn)]
        for i in range(waiting):  # the origins are sorted, so they already form a heap
            k = np.uint64(heap[i])
            first, end = np.uint64(nodes.start[k]), np.uint64(nodes.start[k + ONE])
            if start > 0 and first < end:
                for line in range(first, min(end, first + _SHORT_LIST), _ROWS_PER_CACHE_LINE):
                    prefetch(nodes.contacts, line)  # load at once what the search reads in turn
                resume[k] = first_above(node_steps, first, end, start - 1)
            infected_at[k] = start
            heap[i] += start << bits

        first_case = cases
        while waiting > 0:
            t, k = heap[0] >> bits, np.uint64(heap[0] & ((1 << bits) - 1))
            waiting -= 1
            drop_first(heap, waiting)
            if infected_at[k] != t:
                continue  # a stale entry: the node was infected at an earlier step
            row = np.uint64(cases)
            case_node[row], case_steps[row, 0] = k, t - start
            if stages is None:
                state, wait = exponential(state)
                recovery = t + 1 + np.floor(wait * infectious_scale[k])
            else:
                if cases - first_case >= seeding.most_cases:
                    infected_at[k] = NEVER
                    continue
                state, latency = _draw_period(state, stages.latent, stages.latent_scale)
                state, length = _draw_period(state, stages.infectious, infectious_scale[k])
                if t + latency >= last_time:
                    return TIME_OVERFLOW
                t += int(latency)
                recovery, case_steps[row, 2], case_steps[row, 3] = t + length, t - start, start
            case_steps[row, 1] = recovery - start
            cases += 1
            until, total = min(recovery, cut_off), nodes.total[k]
            if total == 0.0 or until <= t:
                continue
            phase = t if t < period else t % period
            base = float(t - phase)
            first, end = np.uint64(nodes.start[k]), np.uint64(nodes.start[k + ONE])
            c = np.uint64(resume[k]) if phase > 0 else first
            if stages is not None and stages.latent > 0:
                c = first_above(node_steps, first, end, phase - 1)
            x = float(np.int64(c - first))
            if not unit_hazards:
                x = nodes.running[c - ONE] if c > first else 0.0
            # How often the node runs through its list while infectious, if contacts were regular.
            beyond = until - base - period
            share = (1.0 - x / total) * min(1.0, (until - t) / (period - phase))
            share += max(0.0, beyond) * per_period
            expected = min(total * rate, float(np.int64(end - first))) * share

            if expected * jump_cost < edge_start[k + ONE] - edge_start[k]:
                while True:
                    state, wait = exponential(state)
                    x += wait * mean_wait
                    if not x < total:
                        if base + period >= until or not x < math.inf:
                            break
                        laps = np.floor(x / total)
                        x, base = max(0.0, x - laps * total), base + laps * period
                    c = _next_success(nodes.running, first, end, x, unit_hazards)
                    arrival = base + nodes.contacts[c, STEP] + 1
                    if arrival > until:
                        break
                    if arrival >= last_time:
                        return TIME_OVERFLOW
                    neighbour = nodes.contacts[c, TARGET]
                    if int(arrival) < infected_at[neighbour]:
                        infected_at[neighbour], resume[neighbour] = (
                            int(arrival),
                            nodes.contacts[c, RESUME],
                        )
                        prefetch(nodes.contacts, resume[neighbour] + _LOOK_AHEAD)
                        push(heap, waiting, (int(arrival) << bits) + neighbour)
                        waiting += 1
                    x = float(np.int64(c - first) + 1) if unit_hazards else nodes.running[c]
                continue

            # List the edges that could be the first to infect their target. No branch is needed.
            count, stop = np.uint64(0), int(min(until, last_time))
            for edge in range(np.uint64(edge_start[k]), np.uint64(edge_start[k + ONE])):
                lap = period * (edges.span[edge, 1] < phase)
                soonest = t - phase + max(phase, edges.span[edge, 0] + lap)
                candidates[count] = edge
                count += np.uint64(soonest < min(stop, infected_at[edge_target[edge]] - 1))
            most_periods = np.floor((until - t) * per_period) + 1.0
            for i in range(count):
                e = np.uint64(candidates[i])
                state, wait = exponential(state)
                x, total = wait * mean_wait, edges.total[e]
                if not x < total * most_periods:
                    continue
                first, end = np.uint64(edges.start[e]), np.uint64(edges.start[e + ONE])
                c = first_above(edge_steps, first, end, phase - 1)
                if unit_hazards:
                    x += float(np.int64(c - first))
                elif c > first:
                    x += edges.running[c - ONE]
                laps = np.floor(x / total)
                c = _next_success(
                    edges.running, first, end, max(0.0, x - laps * total), unit_hazards
                )
                arrival = base + laps * period + edges.contacts[c, STEP] + 1
                if arrival > until:
                    continue
                if arrival >= last_time:
                    return TIME_OVERFLOW
                neighbour = edge_target[e]
                if int(arrival) < infected_at[neighbour]:
                    infected_at[neighbour], resume[neighbour] = (
                        int(arrival),
                        edges.contacts[c, RESUME],
                    )
                    prefetch(nodes.contacts, resume[neighbour] + _LOOK_AHEAD)
                    push(heap, waiting, (int(arrival) << bits) + neighbour)
                    waiting += 1

        sizes[run] = cases - first_case
        for i in range(first_case, cases):
            infected_at[case_node[np.uint64(i)]] = NEVER
        if cases + n_nodes > len(case_node):
            return run + 1
    return len(sizes)
