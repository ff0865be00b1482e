"""Whether a smaller strong component is at more risk than the giant one."""

import numpy as np

from epicore.models.parameters import Model, Mu, Weighting
from epicore.models.thresholds import Threshold, search_threshold, threshold
from epicore.network.arrays import Bools
from epicore.network.components import ranked_components
from epicore.network.temporal import TemporalNetwork


def deciding_component(
    network: TemporalNetwork, left: TemporalNetwork, mu: Mu, model: Model, weighting: Weighting
) -> Bools:
    """The nodes of the strong component that sets the threshold, or else of the giant one.

    The threshold is that of `left`: the network itself, or the same nodes with fewer contacts.
    """
    rank = ranked_components(network)
    critical = search_threshold(left, mu, model, weighting)[1] if rank.any() else None
    return np.asarray(rank == (0 if critical is None else rank[critical[0][0]]))


def rival_warning(
    giant: Threshold, rivals: TemporalNetwork, mu: Mu, weighting: Weighting, mu_label: str
) -> str | None:
    """A sentence for the user, if the other components have the lower threshold."""
    if rivals.n_edges == 0:
        return None
    lowest = threshold(rivals, mu, giant.model, weighting).beta
    if lowest is None or (giant.beta is not None and lowest >= giant.beta * (1 - 1e-6)):
        return None
    theirs = "none" if giant.beta is None else f"{giant.beta:.3g}"
    return (
        f"At mu = {mu_label} a smaller strongly connected component has a lower "
        f"{giant.model.upper()} threshold ({lowest:.3g}) than the giant one ({theirs}), "
        "so the figure shown understates the risk."
    )
