"""The non-linear IB and CB equations, in O(C) a period, for several outbreaks side by side.

    IB:  S_l ← S_l·Π_k(1 − Ψ_kl·I_k)
    CB:  θ_e ← θ_e − Ψ_e·I_e,  S_l = z_l·Π_k θ_kl,  I_e ← (1−μ_k)(1−Ψ_e)·I_e + drop in S_k/θ_ē

CB writes I_e = A_e + I_k/θ_ē for e = k→l with reverse ē. Between contacts A_e and I_k only decay,
so each carries the step at which it was last brought up to date. The last axis of the state holds
independent *lanes*, which share the walk over the contacts and fill vector registers.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel, vectorised
from epicore.network.arrays import Floats, Ints

_SMALLEST_THETA = 1e-14


class Contacts(NamedTuple):
    period: int
    step_start: Ints
    step_time: Ints
    source: Ints
    target: Ints
    edge: Ints
    reverse: Ints
    weight_class: Ints


class State(NamedTuple):
    """The edge arrays have a spare last row for missing reverse edges. For IB it is the only one."""

    susceptible: Floats
    infected: Floats
    node_stamp: Ints
    theta: Floats
    offset: Floats
    edge_stamp: Ints
    arrival: Floats
    """For the first lane, Σ step·(drop in S) of each node."""


class Record(NamedTuple):
    """S, I and R of the first lane at the ascending steps `at`."""

    at: Ints
    nodes: Ints
    values: Floats
    """By compartment, step and node of `nodes`."""
    totals: Floats


@inlined
def _fade(stamp: Ints, i: int, t: int, rate: float) -> float:
    """The share that has not recovered since the stamp, which moves on to t."""
    steps = t - stamp[i]
    stamp[i] = t
    return math.exp(-rate * steps) if steps > 0 else 1.0


@vectorised
def _record(state: State, rate: Floats, survival: Floats, record: Record, row: int) -> None:
    t, stamp = record.at[row], state.node_stamp
    susceptible, infected = state.susceptible.ravel(), state.infected.ravel()
    if row > 0 and record.at[row - 1] == t - 1:  # no node is more than one step behind
        for k in range(len(rate)):
            infected[k] *= survival[k] if stamp[k] < t else 1.0
            stamp[k] = t
    else:
        for k in range(len(rate)):
            infected[k] *= _fade(stamp, k, t, rate[k])
    total_s, total_i = 0.0, 0.0
    for k in range(len(rate)):
        total_s += susceptible[k]
        total_i += infected[k]
    record.totals[0, row], record.totals[1, row] = total_s, total_i
    record.totals[2, row] = max(0.0, len(rate) - total_s - total_i)
    for column, k in enumerate(record.nodes):
        record.values[0, row, column], record.values[1, row, column] = susceptible[k], infected[k]
        record.values[2, row, column] = max(0.0, 1.0 - susceptible[k] - infected[k])


@kernel
def advance(
    contacts: Contacts,
    psi: Floats,
    rate: Floats,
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
    susceptible, infected, node_stamp, theta, offset, edge_stamp, arrival = state
    missing = len(theta) - 1
    survival = np.exp(-rate)
    flux = np.empty((np.diff(step_start).max() if len(step_time) else 0, len(lanes)))
    row = np.searchsorted(record.at, start)
    for base in range(start, stop, period):
        for step in range(len(step_time)):
            t = base + step_time[step]
            if t >= stop:
                break
            while row < len(record.at) and record.at[row] <= t:
                _record(state, rate, survival, record, row)
                row += 1
            first, end = np.uint64(step_start[step]), np.uint64(step_start[step + 1])
            for c in range(first, end):
                k, w, i = source[c], weight_class[c], c - first
                fade = _fade(node_stamp, k, t, rate[k])
                for j in range(len(lanes)):
                    infected[k, j] *= fade
                if missing == 0:
                    for j in range(len(lanes)):
                        flux[i, j] = psi[w, j] * infected[k, j]
                    continue
                e, back = edge[c], reverse[c]
                fade = _fade(edge_stamp, e, t, rate[k])
                for j in range(len(lanes)):
                    flux[i, j] = infected[k, j] / theta[back, j]
                for j in range(len(lanes)):
                    faded = offset[e, j] * fade
                    flux[i, j] = psi[w, j] * max(0.0, faded + flux[i, j])
                    offset[e, j] = faded - flux[i, j]
            for c in range(first, end):
                to, i = target[c], c - first
                fade = _fade(node_stamp, to, t + 1, rate[to])
                before = susceptible[to, 0]
                if missing > 0:
                    e, back = edge[c], reverse[c]
                    for j in range(len(lanes)):  # the flux becomes the share by which θ drops
                        after = max(theta[e, j] - flux[i, j], _SMALLEST_THETA)
                        flux[i, j] = 1.0 - after / theta[e, j]
                        theta[e, j] = after
                    if back != missing:  # I_ē must not gain from what came over e
                        kept = _fade(edge_stamp, back, t + 1, rate[to])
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
    while row < len(record.at) and record.at[row] <= stop:
        _record(state, rate, survival, record, row)
        row += 1
    for k in range(len(rate)):
        fade = _fade(node_stamp, k, stop, rate[k])
        for j in range(len(lanes)):
            infected[k, j] *= fade
