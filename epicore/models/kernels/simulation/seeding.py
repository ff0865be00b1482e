"""How a simulated outbreak begins and when it is cut off."""

from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import part
from epicore.models.kernels.simulation.randomness import stream, uniform
from epicore.network.arrays import Floats, Ints


class Seeding(NamedTuple):
    """Outbreaks start from `origins`, or by each node's `chance`, or else from a random node."""

    origins: Ints = np.empty(0, np.int64)
    chance: Floats = np.empty(0)
    random_start: bool = False
    horizon: float = np.inf
    """Steps from the outbreak's start until it is cut off."""
    last_step: float = np.inf
    """The step, counted from the first period's start, at which it is cut off at the latest."""
    in_turn: Ints = np.empty(0, np.int64)
    """If it is not empty, run i has one origin: the i-th of these, going round."""
    most_cases: float = np.inf
    """An outbreak with origins in turn is cut off once it has this many cases."""


@part
def draw_start(
    seeding: Seeding, key: np.uint64, run: int, n_nodes: int, period: int, origins: Ints
) -> tuple[np.uint64, int, float, int]:
    """Draw the start of one outbreak, and write its origins to `origins` in ascending order.

    Returns the random state, the first step, the cut-off step and the number of origins.
    """
    state, start, count = stream(key, run), 0, 0
    if seeding.random_start:
        state, u = uniform(state)
        start = int(u * period)
    for i in range(len(seeding.origins)):
        origins[count] = seeding.origins[i]
        count += 1
    for k in range(len(seeding.chance)):
        state, u = uniform(state)
        origins[count] = k
        count += u < seeding.chance[k]
    if len(seeding.origins) == 0 and len(seeding.chance) == 0:
        state, u = uniform(state)
        origins[0], count = int(u * n_nodes), 1
    if len(seeding.in_turn):
        origins[0] = seeding.in_turn[run % len(seeding.in_turn)]
    return state, start, min(start + seeding.horizon, seeding.last_step), count
