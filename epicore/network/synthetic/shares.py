"""Division of a whole number into whole parts that add up to it."""

import numpy as np

from epicore.network.arrays import Floats, Ints


def apportion(total: int, weight: Floats) -> Ints:
    """Parts that each differ by less than 1 from their proportional share."""
    ends: Ints = np.rint(np.cumsum(weight) / weight.sum() * total).astype(np.int64)
    return np.diff(ends, prepend=0)


def deal(rng: np.random.Generator, total: int, weight: Floats, most: int) -> Ints:
    """Random parts from 1 to `most`, whose excess over 1 is proportional to `weight`.

    They add up to `total`, or to the nearest sum that those limits allow.
    """
    parts = np.ones(len(weight), dtype=np.int64)
    left = min(total, most * len(parts)) - len(parts)
    while left > 0:
        room = np.flatnonzero(parts < most)
        parts[room] += rng.multinomial(left, weight[room] / weight[room].sum())
        left = int((parts - most).clip(min=0).sum())
        parts = parts.clip(max=most)
    return parts
