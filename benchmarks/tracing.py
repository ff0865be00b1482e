"""Contact chains on the full-size synthetic country."""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Row, agree, country, peak_memory, timed
from epicore.models import tracing

_DAYS = 90


def contact_chains() -> Iterator[Row]:
    """Chains of all holdings over 90 days, checked against and timed beside single traces."""
    network, last = country().network(), _DAYS - 1
    tracing.contact_chains(network, 0, 0)  # compiles
    seconds, chains = timed(lambda: tracing.contact_chains(network, 0, last))
    work = f"chains of {network.n_nodes:,} holdings over {_DAYS} days"
    yield Row(f"peak memory, {work}", peak_memory() / 1e9, 4, at_most=1, unit="GB")
    sample = np.random.default_rng(1).choice(network.n_nodes, 20, replace=False)
    tracing_seconds, traces = timed(
        lambda: [tracing.trace(network, node, 0, last) for node in network.nodes[sample]]
    )
    for position, found in zip(sample, traces, strict=True):
        agree(chains.ingoing_chain[position], len(found.backward), 0)
        agree(chains.outgoing_chain[position], len(found.forward), 0)
    each = tracing_seconds / len(sample) * network.n_nodes
    yield Row(f"{work}, beside a trace of each (projected from 20)", seconds, each, at_least=10)
