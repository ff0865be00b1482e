"""How many nodes reach each node along time-respecting paths, by bit sets of origins."""

import numpy as np
from numpy.typing import NDArray

from epicore.models.kernels.compiling import inlined, kernel
from epicore.models.kernels.steps import most_in_a_step
from epicore.network.arrays import Ints

Bits = NDArray[np.uint64]


@kernel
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
    counts = np.zeros(n_nodes, np.int64)
    widest = most_in_a_step(step_start)
    reached = np.zeros((n_nodes, words), np.uint64)
    before = np.zeros((0 if same_step else widest, words), np.uint64)
    queue, queued = np.zeros(widest, np.int64), np.zeros(len(tail), np.bool_)
    for block in range(0, len(origins), 64 * words):
        reached[:] = 0
        for bit, origin in enumerate(origins[block : block + 64 * words]):
            reached[origin, bit // 64] = np.uint64(1) << np.uint64(bit % 64)
            counts[origin] -= 1
        for step in range(len(step_start) - 1):
            first, end = step_start[step], step_start[step + 1]
            if same_step:
                _spread_until_settled(reached, tail, head, onward, first, end, queue, queued)
            else:
                _spread_once(reached, tail, head, first, end, before)
        for node in range(n_nodes):
            for word in range(words):
                counts[node] += _ones(reached[node, word])
    return counts


@kernel
def _spread_once(reached: Bits, tail: Ints, head: Ints, first: int, end: int, before: Bits) -> None:
    for contact in range(first, end):
        for word in range(reached.shape[1]):
            before[contact - first, word] = reached[tail[contact], word]
    for contact in range(first, end):
        _add(reached[head[contact]], before[contact - first])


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
