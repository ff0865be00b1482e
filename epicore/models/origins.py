"""Where an outbreak starts."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from epicore.errors import InputError
from epicore.models.parameters import PerNode, one_or_more, per_node
from epicore.network.arrays import Floats, Ints
from epicore.network.temporal import TemporalNetwork

Origin = Hashable | Iterable[Any]
"""One label, or several that are infected together."""


def named_nodes(network: TemporalNetwork, given: Origin) -> list[Any]:
    """One label or several, as a list. A tuple that is a label means that node."""
    if given in network:
        return [given]
    labels = given if isinstance(given, Mapping) else one_or_more(given)
    return [label.item() if isinstance(label, np.generic) else label for label in labels]


def origin_positions(network: TemporalNetwork, origin: Origin) -> Ints:
    """The ascending positions of the origin's nodes."""
    if isinstance(origin, Mapping):
        raise InputError("origin takes labels. Give a probability for each node as initial.")
    labels = named_nodes(network, origin)
    if not labels:
        raise InputError("origin is empty. Name at least one node.")
    return np.unique([network.index(label) for label in labels]).astype(np.int64)


def starting_point(
    network: TemporalNetwork, origin: Origin | None, initial: PerNode | None
) -> tuple[Ints, Floats]:
    """The given origins and each node's chance to start infected. At most one is not empty."""
    if origin is not None and initial is not None:
        raise InputError("Give either origin or initial, not both.")
    origins = np.empty(0, np.int64) if origin is None else origin_positions(network, origin)
    if initial is None:
        return origins, np.empty(0)
    return origins, per_node(network, "initial", initial) * np.ones(network.n_nodes)
