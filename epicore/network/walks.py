"""The parts of a network in which a walk can go on for ever.

A propagator is block triangular in them, so they alone need an eigenvalue solver.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csgraph

from epicore.network.arrays import Bools, Ints
from epicore.network.components import cyclic_parts
from epicore.network.matrices import non_backtracking_matrix
from epicore.network.network_arrays import with_contacts
from epicore.network.temporal import TemporalNetwork


def non_backtracking_blocks(network: TemporalNetwork) -> Iterator[TemporalNetwork]:
    """The subnetworks whose edges form the irreducible blocks of B, other than its zeros."""
    tail, head, reverse = network.edge_source, network.edge_target, network.edge_reverse
    endless = _fed(tail, head, reverse) & _fed(head, tail, reverse)
    for _, part in cyclic_parts(network.restrict(edges=endless)):
        if not endless.all() or part.n_edges < network.n_edges:
            yield from non_backtracking_blocks(part)
        elif part.n_edges == 2 * part.n_nodes and (part.edge_reverse < part.n_edges).all():
            # Only on a two-way ring can a walk never turn round: each direction is a block.
            _, direction = csgraph.connected_components(non_backtracking_matrix(part))
            yield from (part.restrict(edges=direction == way) for way in (0, 1))
        else:
            yield part


def without_idle_contacts(
    network: TemporalNetwork, fleeting: Bools, certain: Bools, backtracking: bool
) -> TemporalNetwork:
    """Drop the contacts that in the long run carry nothing, because nothing reaches them in time.

    A `fleeting` node is infectious for one step only. Without `backtracking`, a `certain` contact
    also leaves its edge with nothing more to pass on.
    """
    if not (fleeting.any() and network.n_contacts):
        return network
    # Two periods side by side, so that every contact can look back over a whole one.
    span, edge = 2 * network.period, network.contact_edge.astype(np.int64)
    now = network.contact_step.astype(np.int64) + network.period
    earliest = np.where(fleeting[network.contact_source], now - 1, now - network.period)
    if not backtracking:
        emptying = (edge * span + now)[certain]
        emptied = np.sort(np.concatenate([[-1], emptying - network.period, emptying]))
        last = emptied[np.searchsorted(emptied, edge * span + now) - 1]
        earliest = np.maximum(earliest, last - edge * span)

    def counter(own: Ints, sought: Ints) -> Callable[[Bools], Ints]:
        """Count, for each contact, the recent live contacts with `own` equal to its `sought`."""
        keys = own.astype(np.int64) * span + now
        keys = np.concatenate([keys - network.period, keys])
        order = np.argsort(keys)
        window = sought.astype(np.int64) * span + np.stack([earliest, now])
        first, end = np.searchsorted(keys[order], window)
        contact = order % network.n_contacts

        def count(alive: Bools) -> Ints:
            before = np.append(0, np.cumsum(alive[contact]))
            return np.asarray(before[end] - before[first])

        return count

    arrivals = counter(network.contact_target, network.contact_source)
    echoes = None if backtracking else counter(edge, network.edge_reverse[edge])
    kept = np.ones(network.n_contacts, dtype=bool)
    while (idle := kept & (arrivals(kept) == (echoes(kept) if echoes else 0))).any():
        kept &= ~idle
    return with_contacts(network, kept)


def _fed(tail: Ints, head: Ints, barred: Ints) -> Bools:
    """Which links end an arbitrarily long walk. Link i may not follow link `barred[i]`."""
    alive = np.append(np.ones(len(tail), dtype=bool), False)
    arriving = np.bincount(head, minlength=int(tail.max(initial=0)) + 1)
    open_links = np.arange(len(tail))
    while (starved := arriving[tail[open_links]] == alive[barred[open_links]]).any():
        alive[open_links[starved]] = False
        np.subtract.at(arriving, head[open_links[starved]], 1)
        open_links = open_links[~starved]
    return alive[:-1]
