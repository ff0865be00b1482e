"""The non-linear IB and CB equations, in O(C) a period, for several outbreaks side by side.

    IB:  S_l ← S_l·Π_k(1 − Ψ_kl·I_k)
    CB:  θ_e ← θ_e − Ψ_e·I_e,  S_l = z_l·Π_k θ_kl,  I_e ← (1−μ_k)(1−Ψ_e)·I_e + drop in S_k/θ_ē

CB writes I_e = A_e + I_k/θ_ē for e = k→l with reverse ē. Between contacts A_e and I_k only decay,
so each has a *stamp*: the step at which it was last updated. The last axis of the state holds
independent outbreaks, or *lanes*, which share one pass over the contacts and fill vector registers.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel
from epicore.models.kernels.steps import most_in_a_step
from epicore.network.arrays import Floats, Ints

SMALLEST_THETA = 1e-14


class ContactArrays(NamedTuple):
    period: int
    step_start: Ints
    step_time: Ints
    source: Ints
    target: Ints
    edge: Ints
    reverse: Ints
    weight_class: Ints


class State(NamedTuple):
    """The variables of the equations. `offset` is A.

    Edge arrays have an extra last row that stands for any missing reverse edge. IB needs no edge
    variables, so there it is the only row.
    """

    susceptible: Floats
    infected: Floats
    node_stamp: Ints
    theta: Floats
    offset: Floats
    edge_stamp: Ints
    arrival: Floats
    """For the first lane, Σ step·(drop in S) of each node."""
    totals: Floats
    """S and I of the first lane, summed over the nodes."""
    totals_stamp: Ints


class Record(NamedTuple):
    """S, I and R of the first lane at the ascending steps `at`."""

    at: Ints
    nodes: Ints
    values: Floats
    """By compartment, step and node of `nodes`."""
    totals: Floats


@inlined
def _fade(stamp: Ints, i: int, t: int, rate: float, table: Floats) -> float:
    """The share of cases not recovered between `stamp[i]` and t. The stamp is then set to t.

    If all nodes have the same μ, `table` lists that share by number of steps. Otherwise it has only
    the entry for 0 steps.
    """
    steps = np.uint64(t - stamp[i])
    stamp[i] = t
    return float(table[steps]) if steps < np.uint64(len(table)) else math.exp(-rate * steps)


@kernel
def _record(state: State, rate: Floats, table: Floats, record: Record, row: int) -> None:
    t, stamp, totals = record.at[row], state.node_stamp, state.totals
    susceptible, infected = state.susceptible.ravel(), state.infected.ravel()
    if len(table) > 1:  # with one μ the total decays like a single node
        totals[1] *= _fade(state.totals_stamp, 0, t, rate[0], table)
    else:
        for k in range(len(rate)):
            infected[k] *= _fade(stamp, k, t, rate[k], table)
        totals[1] = infected.sum()
    record.totals[0, row], record.totals[1, row] = max(0.0, totals[0]), totals[1]
    record.totals[2, row] = max(0.0, len(rate) - totals[0] - totals[1])
    for column, k in enumerate(record.nodes):
        infected[k] *= _fade(stamp, k, t, rate[k], table)
        record.values[0, row, column], record.values[1, row, column] = susceptible[k], infected[k]
        record.values[2, row, column] = max(0.0, 1.0 - susceptible[k] - infected[k])


@kernel
def advance(
    contacts: ContactArrays,
    psi: Floats,
    rate: Floats,
    table: Floats,
    state: State,
    lanes: tuple[int, ...],
    start: int,
    stop: int,
    record: Record,
) -> None:
    """Move from step `start`, a multiple of the period, to `stop`, recording on the way.

    `psi` is by weight class and lane, and `rate` is −log(1 − μ) of each node. Only the length of
    `lanes` matters: it makes their number a constant for the compiler. Recording needs one lane.
    """
    period, step_start, step_time, source, target, edge, reverse, weight_class = contacts
    susceptible, infected, node_stamp, theta, offset, edge_stamp, arrival, totals, totals_stamp = (
        state
    )
    missing = len(theta) - 1
    flux = np.empty((most_in_a_step(step_start), len(lanes)))
    row = int(np.searchsorted(record.at, start))
    for base in range(start, stop, period):
        for step in range(len(step_time)):
            t = base + step_time[step]
            if t >= stop:
                break
            while row < len(record.at) and record.at[row] <= t:
                _record(state, rate, table, record, row)
                row += 1
            first, end = np.uint64(step_start[step]), np.uint64(step_start[step + 1])
            for c in range(first, end):
                k, w, i = source[c], weight_class[c], c - first
                fade = _fade(node_stamp, k, t, rate[k], table)
                for j in range(len(lanes)):
                    infected[k, j] *= fade
                if missing == 0:
                    for j in range(len(lanes)):
                        flux[i, j] = psi[w, j] * infected[k, j]
                    continue
                e, back = edge[c], reverse[c]
                fade = _fade(edge_stamp, e, t, rate[k], table)
                for j in range(len(lanes)):
                    flux[i, j] = infected[k, j] / theta[back, j]
                for j in range(len(lanes)):
                    faded = offset[e, j] * fade
                    flux[i, j] = psi[w, j] * max(0.0, faded + flux[i, j])
                    offset[e, j] = faded - flux[i, j]
            cases = 0.0
            for c in range(first, end):
                to, i = target[c], c - first
                fade = _fade(node_stamp, to, t + 1, rate[to], table)
                before = susceptible[to, 0]
                if missing > 0:
                    e, back = edge[c], reverse[c]
                    for j in range(len(lanes)):  # the flux becomes the share by which θ drops
                        after = max(theta[e, j] - flux[i, j], SMALLEST_THETA)
                        flux[i, j] = 1.0 - after / theta[e, j]
                        theta[e, j] = after
                    if back != missing:  # infection that came over e must not return over ē
                        kept = _fade(edge_stamp, back, t + 1, rate[to], table)
                        for j in range(len(lanes)):
                            alive = infected[to, j] * fade + susceptible[to, j]
                            offset[back, j] = (
                                offset[back, j] * kept - alive * flux[i, j] / theta[e, j]
                            )
                for j in range(len(lanes)):
                    drop = susceptible[to, j] * flux[i, j]
                    susceptible[to, j] -= drop
                    infected[to, j] = infected[to, j] * fade + drop
                arrival[to] += (t + 1) * (before - susceptible[to, 0])
                cases += before - susceptible[to, 0]
            totals[0] -= cases
            totals[1] = totals[1] * _fade(totals_stamp, 0, t + 1, rate[0], table) + cases
    while row < len(record.at) and record.at[row] <= stop:
        _record(state, rate, table, record, row)
        row += 1
    for k in range(len(rate)):
        fade = _fade(node_stamp, k, stop, rate[k], table)
        for j in range(len(lanes)):
            infected[k, j] *= fade
