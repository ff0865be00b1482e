"""How many nodes reach each node along time-respecting paths, by bit sets of origins."""

import numpy as np
from numpy.typing import NDArray

from epicore.models.kernels.compiling import inlined, kernel
from epicore.network.arrays import Ints

Bits = NDArray[np.uint64]


def count_origins(
    step_start: Ints,
    tail: Ints,
    head: Ints,
    onward: Ints,
    origins: Ints,
    n_nodes: int,
    words: int,
    same_step: bool,
) -> Ints:
    """For each node, the number of other `origins` that reach it.

    Origins are handled in blocks of 64·`words`. Contacts are sorted by (step, tail). `onward[c]` is
    the first contact that leaves c's head in the same step, or -1 if there is none.
    """
    # NumPy makes the arrays, because each kind would take Numba a fifth of a second to compile.
    counts, widest = np.zeros(n_nodes, np.int64), np.diff(step_start).max()
    reached = np.empty((n_nodes, words), np.uint64)
    before = np.zeros((0 if same_step else widest, words), np.uint64)
    queue, queued = np.zeros(widest, np.int64), np.zeros(len(tail), np.bool_)
    for first in range(0, len(origins), 64 * words):
        block = origins[first : first + 64 * words]
        word, bit = np.divmod(np.arange(len(block), dtype=np.uint64), np.uint64(64))
        reached.fill(0)
        reached[block, word] = np.uint64(1) << bit
        if same_step:
            _spread_within_steps(reached, step_start, tail, head, onward, queue, queued)
        else:
            _spread_between_steps(reached, step_start, tail, head, before)
        _count(reached, counts)
    counts[origins] -= 1
    return counts


@kernel
def _count(reached: Bits, counts: Ints) -> None:
    for node in range(len(counts)):
        for word in range(reached.shape[1]):
            counts[node] += _ones(reached[node, word])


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
    reached: Bits,
    step_start: Ints,
    tail: Ints,
    head: Ints,
    onward: Ints,
    queue: Ints,
    queued: NDArray[np.bool_],
) -> None:
    for step in range(len(step_start) - 1):
        first, end = step_start[step], step_start[step + 1]
        _spread_until_settled(reached, tail, head, onward, first, end, queue, queued)


@kernel
def _spread_until_settled(
    reached: Bits,
    tail: Ints,
    head: Ints,
    onward: Ints,
    first: int,
    end: int,
    queue: Ints,
    queued: NDArray[np.bool_],
) -> None:
    """Pass origins along one step's contacts until no set grows.

    `queue` is a circular buffer with the first contact of each sender that has new origins to pass
    on.
    """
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


@inlined
def _ones(word: np.uint64) -> np.int64:
    """The number of set bits, summed over pairs, then fours, then bytes."""
    pairs, fours = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word = word - ((word >> np.uint64(1)) & pairs)
    word = (word & fours) + ((word >> np.uint64(2)) & fours)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))
