"""The transposes of `ib_period` and `cb_period`: the same steps, backwards in time.

`seen` may hold the infection that each contact found at its source on a forward pass. It is then
multiplied by the adjoint of what the contact passes on. If the two passes start from the right and
the left leading eigenvector, the product is ∂ρ/∂log Ψ of the contact.
"""

import numpy as np

from epicore.models.kernels.compiling import kernel
from epicore.network.arrays import Floats, Ints


@kernel
def ib_period_back(
    step_start: Ints,
    source: Ints,
    target: Ints,
    weight_class: Ints,
    psi: Floats,
    gain: Floats | None,
    adjoint: Floats,
    flux: Floats,
    seen: Floats | None,
) -> None:
    """Take each node's `adjoint` back by one period."""
    for step in range(len(step_start) - 2, -1, -1):
        first, end = step_start[step], step_start[step + 1]
        for c in range(first, end):
            flux[c - first] = psi[weight_class[c]] * adjoint[target[c]]
            if gain is not None:
                flux[c - first] *= gain[c]
        for c in range(first, end):
            adjoint[source[c]] += flux[c - first]
            if seen is not None:
                seen[c] *= flux[c - first]


@kernel
def cb_period_back(
    step_start: Ints,
    source: Ints,
    target: Ints,
    edge: Ints,
    mutual: Ints,
    mutual_reverse: Ints,
    weight_class: Ints,
    psi: Floats,
    depletion: Floats,
    gain: Floats | None,
    node_adjoint: Floats,
    edge_adjoint: Floats,
    flux: Floats,
    seen: Floats | None,
) -> None:
    """Take the adjoints back by one period. A node's is the sum over its outgoing edges."""
    m = np.int64(len(mutual)) - 1
    for step in range(len(step_start) - 2, -1, -1):
        first, end = step_start[step], step_start[step + 1]
        for c in range(first, end):
            flux[c - first] = node_adjoint[target[c]]
        while m >= 0 and mutual[m] >= first:
            flux[mutual[m] - first] -= edge_adjoint[mutual_reverse[m]]
            m -= 1
        for c in range(first, end):
            e, w = edge[c], weight_class[c]
            onward = flux[c - first] if gain is None else flux[c - first] * gain[c]
            change = psi[w] * onward - depletion[w] * edge_adjoint[e]
            edge_adjoint[e] += change
            node_adjoint[source[c]] += change
            if seen is not None:
                seen[c] *= change
