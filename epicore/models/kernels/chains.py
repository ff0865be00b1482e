"""How many nodes reach each node along time-respecting paths, by bit sets of origins."""

import numpy as np
from numpy.typing import NDArray

from epicore.models.kernels.compiling import inlined, kernel
from epicore.network.arrays import Bools, Ints

Bits = NDArray[np.uint64]

_WORDS = 16
"""The 64-bit words in each node's bit set, which then has room for 1,024 origins at a time."""


def count_reaching(size: int, step: Ints, tail: Ints, head: Ints, same_step: bool) -> Ints:
    """For each node, the number of other nodes that reach it."""
    key = step * size + tail
    order = np.argsort(key, kind="stable")
    key, step, tail, head = key[order], step[order], tail[order], head[order]
    wanted = step * size + head
    found = np.searchsorted(key, wanted).clip(max=len(key) - 1)
    onward = np.where(key[found] == wanted, found, -1)
    step_start = np.concatenate([[0], np.flatnonzero(np.diff(step)) + 1, [len(step)]])
    # NumPy makes the arrays, because each kind would take Numba a fifth of a second to compile.
    origins, counts, widest = np.unique(tail), np.zeros(size, np.int64), np.diff(step_start).max()
    reached = np.empty((size, _WORDS), np.uint64)
    before = np.zeros((0 if same_step else widest, _WORDS), np.uint64)
    queue, queued = np.zeros(widest, np.int64), np.zeros(len(tail), np.bool_)
    for first in range(0, len(origins), 64 * _WORDS):
        block = origins[first : first + 64 * _WORDS]
        word, bit = np.divmod(np.arange(len(block), dtype=np.uint64), np.uint64(64))
        reached.fill(0)
        reached[block, word] = np.uint64(1) << bit
        if same_step:
            _spread_within_steps(reached, step_start, tail, head, onward, queue, queued)
        else:
            _spread_between_steps(reached, step_start, tail, head, before)
        counts += np.einsum("ij->i", np.bitwise_count(reached), dtype=np.uint16)
    counts[origins] -= 1
    return counts


@kernel
def _spread_between_steps(
    reached: Bits, step_start: Ints, tail: Ints, head: Ints, before: Bits
) -> None:
    for step in range(len(step_start) - 1):
        first, end = step_start[step], step_start[step + 1]
        for contact in range(first, end):
            for word in range(reached.shape[1]):
                before[contact - first, word] = reached[tail[contact], word]
        for contact in range(first, end):
            _add(reached[head[contact]], before[contact - first])


@kernel
def _spread_within_steps(
    reached: Bits, starts: Ints, tail: Ints, head: Ints, onward: Ints, queue: Ints, queued: Bools
) -> None:
    """Pass origins along each step's contacts, which are sorted by tail, until no set grows.

    `onward[c]` is the first contact that leaves c's head in the same step, or -1. `queue` is a
    circular buffer with the first contact of each sender that has new origins to pass on.
    """
    for step in range(len(starts) - 1):
        first, end = starts[step], starts[step + 1]
        taken = added = 0
        for contact in range(first, end):
            if contact == first or tail[contact] != tail[contact - 1]:
                queue[added], queued[contact] = contact, True
                added += 1
        while taken < added:
            contact = queue[taken % len(queue)]
            taken += 1
            sender, queued[contact] = tail[contact], False
            while contact < end and tail[contact] == sender:
                following = onward[contact]
                grew = _add(reached[head[contact]], reached[sender])
                if grew and following >= 0 and not queued[following]:
                    queue[added % len(queue)], queued[following] = following, True
                    added += 1
                contact += 1


@inlined
def _add(into: Bits, bits: Bits) -> bool:
    """Add `bits` to the set `into`, and return whether it grew."""
    new = np.uint64(0)
    for word in range(len(into)):
        new |= bits[word] & ~into[word]
        into[word] |= bits[word]
    return bool(new != 0)
