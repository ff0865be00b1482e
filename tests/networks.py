"""Networks for tests."""

import numpy as np
from hypothesis import strategies as st

from epicore import TemporalNetwork

seeds = st.integers(0, 2**32 - 1)
models = st.sampled_from(["ib", "cb"])
weightings = st.sampled_from(["compound", "linear", "none"])


def random_network(seed, nodes=None, period=None, records=None):
    """Small, weighted, directed or not, and not necessarily connected."""
    rng = np.random.default_rng(seed)
    nodes = nodes or int(rng.integers(3, 8))
    period = period or int(rng.integers(1, 9))
    records = records or int(rng.integers(nodes, 5 * nodes))
    source = rng.integers(nodes, size=records)
    target = (source + rng.integers(1, nodes, size=records)) % nodes
    weight = rng.integers(1, 5, size=records) * (1 if rng.random() < 0.7 else 0.37)
    return TemporalNetwork.from_arrays(
        rng.integers(period, size=records), source, target, weight, rng.random() < 0.7, period
    )


def random_mu(seed, network):
    """One value or one for each node, now and then with certain recovery."""
    rng = np.random.default_rng([seed, 1])
    values = np.minimum(1.0, 10 ** rng.uniform(-2, 0.1, network.n_nodes))
    return values if rng.random() < 0.5 else float(values[0])


def clique(labels, steps):
    """Records (step, source, target) between all ordered pairs at each of the steps."""
    return [(t, i, j) for t in steps for i in labels for j in labels if i != j]


def from_records(records, **options):
    return TemporalNetwork.from_arrays(*zip(*records, strict=True), **options)
