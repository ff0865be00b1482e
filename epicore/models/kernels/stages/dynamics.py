"""The non-linear IB and CB equations with stages, for one outbreak.

They are those of `kernels/dynamics.py` with a row over the stages in place of each I and A: new
cases enter the first stage, and only the infectious stages transmit.
"""

from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel
from epicore.models.kernels.dynamics import SMALLEST_THETA, ContactArrays, Record
from epicore.models.kernels.stages.powers import Index, Position, Powers, progress
from epicore.models.kernels.steps import most_in_a_step
from epicore.network.arrays import Floats, Ints

_ANY_WIDTH = (0,)


class StagedState(NamedTuple):
    """`infected` and `offset` are flat, with a row of stages for each node or edge."""

    susceptible: Floats
    infected: Floats
    node_stamp: Ints
    theta: Floats
    offset: Floats
    edge_stamp: Ints
    arrival: Floats


@kernel
def _bring_up(
    x: Floats, stamp: Ints, row: Position, node: Position, t: int, powers: Powers
) -> None:
    progress(x, Index(row * powers.stages), powers, Index(node), t - stamp[row], _ANY_WIDTH)
    stamp[row] = t


@inlined
def _shares(state: StagedState, powers: Powers, k: Position) -> tuple[float, float, float, float]:
    """A node's S, I, R and E."""
    at = k * powers.stages
    exposed = state.infected[at : at + powers.latent].sum()
    infectious = state.infected[at + powers.latent : at + powers.stages].sum()
    susceptible = state.susceptible[k, 0]
    return susceptible, infectious, max(0.0, 1.0 - susceptible - exposed - infectious), exposed


@kernel
def _record(state: StagedState, powers: Powers, record: Record, row: int) -> None:
    record.totals[:, row] = 0.0
    for k in range(len(state.node_stamp)):
        _bring_up(state.infected, state.node_stamp, k, k, record.at[row], powers)
        for compartment, share in enumerate(_shares(state, powers, k)):
            record.totals[compartment, row] += share
    for column, k in enumerate(record.nodes):
        for compartment, share in enumerate(_shares(state, powers, np.int64(k))):
            record.values[compartment, row, column] = share


@kernel
def advance(
    contacts: ContactArrays,
    psi: Floats,
    powers: Powers,
    state: StagedState,
    start: int,
    stop: int,
    record: Record,
) -> None:
    """Move from step `start`, a multiple of the period, to `stop`, recording on the way."""
    period, step_start, step_time, source, target, edge, reverse, weight_class = contacts
    susceptible, infected, node_stamp, theta, offset, edge_stamp, arrival = state
    missing, size = len(theta) - 1, powers.stages
    flux = np.empty(most_in_a_step(step_start))
    row = int(np.searchsorted(record.at, start))
    for base in range(start, stop, period):
        for step in range(len(step_time)):
            t = base + step_time[step]
            if t >= stop:
                break
            while row < len(record.at) and record.at[row] <= t:
                _record(state, powers, record, row)
                row += 1
            first, end = step_start[step], step_start[step + 1]
            for c in range(first, end):
                k, e, chance = np.int64(source[c]), np.int64(edge[c]), psi[weight_class[c], 0]
                _bring_up(infected, node_stamp, k, k, t, powers)
                if missing > 0:
                    _bring_up(offset, edge_stamp, e, k, t, powers)
                flux[c - first] = 0.0
                for s in range(powers.latent, size):
                    x = infected[k * size + s]
                    if missing > 0:
                        x = max(0.0, offset[e * size + s] + x / theta[reverse[c]])
                        offset[e * size + s] -= chance * x
                    flux[c - first] += chance * x
            for c in range(first, end):
                to, e, share = np.int64(target[c]), np.int64(edge[c]), min(1.0, flux[c - first])
                _bring_up(infected, node_stamp, to, to, t + 1, powers)
                if missing > 0:
                    after, back = max(theta[e] - share, SMALLEST_THETA), np.int64(reverse[c])
                    share, theta[e] = 1.0 - after / theta[e], after
                    if back != missing:  # the reverse edge must not gain from what came over e
                        _bring_up(offset, edge_stamp, back, to, t + 1, powers)
                        for s in range(size):
                            offset[back * size + s] -= infected[to * size + s] * share / after
                        offset[back * size] -= susceptible[to, 0] * share / after
                drop = susceptible[to, 0] * share
                susceptible[to, 0] -= drop
                infected[to * size] += drop
                arrival[to] += (t + 1) * drop
    while row < len(record.at) and record.at[row] <= stop:
        _record(state, powers, record, row)
        row += 1
    for node in range(len(node_stamp)):
        _bring_up(infected, node_stamp, node, node, stop, powers)
