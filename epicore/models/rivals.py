"""Whether a smaller strong component is at more risk than the giant one."""

from epicore.models.parameters import Mu, Weighting
from epicore.models.thresholds import Threshold, threshold
from epicore.network.temporal import TemporalNetwork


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
