"""What to say where there is no threshold: how near the edge is, and how far a case could get."""

from contextlib import suppress

from epicore.errors import SolverError
from epicore.models.critical import critical_mu
from epicore.models.parameters import Model, Weighting
from epicore.models.tracing import contact_chains
from epicore.network.temporal import TemporalNetwork

_MOST_WORK = 2e11  # contacts times nodes, up to which contact chains take a few seconds


def outlook(
    network: TemporalNetwork,
    model: Model = "cb",
    weighting: Weighting = "compound",
    whole: TemporalNetwork | None = None,
    *,
    in_core: bool = False,
) -> str:
    """One or two sentences for a network on which the model finds no threshold.

    If the network is the analysed part of a `whole`, a case can reach into all of that. If it
    is a core whose whole is not at hand, `in_core` has the sentence say so.

    >>> print(outlook(TemporalNetwork.from_arrays([0, 1], "ab", "bc")))
    Within the recorded time one case could still reach up to 2 others along chains of contacts.
    """
    sentences = []
    with suppress(SolverError):
        if (mu := critical_mu(network, 1.0, model, weighting).mu) is not None:
            sentences.append(
                "It could spread if a case stayed undetected for more than "
                f"{network.clock.duration(1 / mu)} and every contact passed it on."
            )
    return " ".join([*sentences, reach(whole or network, in_core)])


def reach(network: TemporalNetwork, in_core: bool = False) -> str:
    """A sentence on the largest outbreak that the recorded contacts allow."""
    if network.n_contacts == 0:
        return "It has no contacts of its own, but infection can still come in from outside."
    if network.n_contacts * network.n_nodes > _MOST_WORK:
        return "A single outbreak can still be large: see the contact chains."
    most = contact_chains(network, 0, network.period - 1, same_step=False).outgoing_chain.max()
    return (
        f"Within the recorded time one case could still reach up to {most:,} "
        f"other{'s' * int(most != 1)}{' in the core alone' * in_core} along chains of contacts."
    )
