"""Looking up each contact's sender, receiver and reverse edge."""

import numpy as np

from epicore.models.kernels.compiling import kernel
from epicore.network.arrays import Ints

SOURCE, TARGET, REVERSE = range(3)


@kernel
def edge_table(source: Ints, target: Ints, cursor: Ints, table: Ints) -> None:
    """Fill a row for each edge. REVERSE is the number of edges if there is no reverse edge.

    `cursor` holds each node's first edge. Edges are sorted, so a node is asked for its edges to
    ever later senders, and its cursor only moves forwards.
    """
    edges = len(source)
    for e in range(edges):
        table[e, SOURCE], table[e, TARGET], table[e, REVERSE] = source[e], target[e], edges
    for e in range(edges):
        sender, receiver = source[e], target[e]
        if receiver < sender:
            continue  # the pair is met from its other end
        back = cursor[receiver]
        while back < edges and source[back] == receiver and target[back] < sender:
            back += 1
        cursor[receiver] = back
        if back < edges and source[back] == receiver and target[back] == sender:
            table[e, REVERSE], table[back, REVERSE] = back, e


@kernel
def contact_ends(
    edge: Ints, table: Ints, source: Ints, target: Ints, mutual: Ints, reverse: Ints
) -> int:
    """Fill `source` and `target`, list the contacts whose edge has a reverse, and count those."""
    count = np.uint64(0)
    for c in range(len(edge)):
        e = edge[c]
        source[c], target[c] = table[e, SOURCE], table[e, TARGET]
        mutual[count], reverse[count] = c, table[e, REVERSE]
        count += np.uint64(table[e, REVERSE] < len(table))
    return int(count)
