"""The parts of a network in which a walk can go on for ever.

A propagator is block triangular in them, so they alone need an eigenvalue solver.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from epicore.network.arrays import Bools, Ints
from epicore.network.components import cyclic_parts
from epicore.network.matrices import non_backtracking_matrix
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
    network: TemporalNetwork, fleeting: Bools, backtracking: bool
) -> TemporalNetwork:
    """Drop the contacts that in the long run carry nothing.

    A `fleeting` node is infectious for one step only, so its contact needs another that reaches the
    node in the step before.
    """
    if not (fleeting.any() and network.n_contacts):
        return network
    step, count = network.contact_step.astype(np.int64), network.n_contacts
    leaves = step * network.n_nodes + network.contact_source
    arrives = (step + 1) % network.period * network.n_nodes + network.contact_target
    _, junction = np.unique(np.concatenate([leaves, arrives]), return_inverse=True)
    echo = np.full(count, count)
    if not backtracking:
        stride = network.n_edges + 1
        keys = step * stride + network.contact_edge
        wanted = (step - 1) % network.period * stride + network.edge_reverse[network.contact_edge]
        found = np.searchsorted(keys, wanted).clip(max=count - 1)
        echo = np.where(keys[found] == wanted, found, count)
    kept = _fed(junction[:count], junction[count:], echo, ~fleeting[network.contact_source])
    edge = network.contact_edge[kept]
    return replace(
        network,
        contact_step=network.contact_step[kept],
        contact_edge=edge,
        contact_weight=network.contact_weight[kept],
    ).restrict(edges=np.bincount(edge, minlength=network.n_edges) > 0)


def _fed(tail: Ints, head: Ints, barred: Ints, exempt: Bools | None = None) -> Bools:
    """Which links end an arbitrarily long walk. Link i may not follow link `barred[i]`."""
    alive = np.append(np.ones(len(tail), dtype=bool), False)
    arriving = np.bincount(head, minlength=int(tail.max(initial=0)) + 1)
    open_links = np.arange(len(tail)) if exempt is None else np.flatnonzero(~exempt)
    while (starved := arriving[tail[open_links]] == alive[barred[open_links]]).any():
        alive[open_links[starved]] = False
        np.subtract.at(arriving, head[open_links[starved]], 1)
        open_links = open_links[~starved]
    return alive[:-1]
