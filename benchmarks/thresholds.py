"""The spectral thresholds."""

import math
import tracemalloc
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

import epicore
from benchmarks.timing import (
    SCALES,
    Row,
    agree,
    bavaria,
    cold,
    country,
    in_turn,
    scaling_rows,
    timed,
)
from tests import literal

MU = 1 / 28


def literal_threshold() -> Iterator[Row]:
    """The CB threshold at Bavaria's size, beside the literal equations under ARPACK and Brent."""
    network = bavaria()
    epicore.threshold(network, MU)
    ours, found = timed(lambda: epicore.threshold(cold(network), MU), 5)
    # The literal side is helped by a bracket of a factor of two either way.
    bracket = found.beta / 2, found.beta * 2
    beside, beta = timed(lambda: literal.cb_threshold_by_arpack(network, MU, *bracket, rtol=1e-8))
    agree(found.beta, beta, 1e-6)
    yield Row(f"CB threshold in {found.passes} passes, {network}", ours, beside, at_least=300)


def beside_power_iteration() -> Iterator[Row]:
    """Both thresholds at Bavaria's size, beside IB by SciPy products per step under Brent."""
    network = bavaria()
    calls = (
        lambda model=model: epicore.threshold(cold(network), MU, model) for model in ("cb", "ib")
    )
    (cb, _), (ib, found) = in_turn(*calls, repeats=9)
    beside, beta = timed(lambda: _power_iteration_threshold(network))
    agree(found.beta, beta, 1e-6)
    yield Row("CB", cb, beside, at_least=100)
    yield Row("IB", ib, beside, at_least=200)


def in_products() -> Iterator[Row]:
    """A CB threshold beside one SciPy CSR product with a non-zero for each contact."""
    for name, network in (
        ("the country", country().network()),
        ("a core", country(1.85).network().gscc()),
    ):
        order = np.argsort(network.contact_source, kind="stable")
        rows = np.append(
            0, np.cumsum(np.bincount(network.contact_source, minlength=network.n_nodes))
        )
        matrix = sparse.csr_array(
            (network.contact_weight[order], network.contact_target[order], rows.astype(np.int32)),
            shape=(network.n_nodes, network.n_nodes),
        )
        assert matrix.nnz == network.n_contacts
        product = partial(timed, partial(matrix.dot, np.ones(network.n_nodes)), 5)
        (ours, _), (five, _) = in_turn(partial(_cold_threshold, network), product, repeats=7)
        yield Row(f"{name}, {network}", ours, five / 5, at_most=100)


def threshold_scaling() -> Iterator[Row]:
    """The cost a contact of a CB threshold, from 0.55 to 3.2 to 32 million contacts."""
    costs, memory = [], []
    for scale in SCALES:
        network = country(scale).network()
        country.cache_clear()
        costs.append(1e9 * timed(partial(_cold_threshold, network), 3)[0] / network.n_contacts)
        tracemalloc.start()
        _cold_threshold(network)
        memory.append(tracemalloc.get_traced_memory()[1] / network.n_contacts)
        tracemalloc.stop()
    yield from scaling_rows(costs, memory)


def _cold_threshold(network: epicore.TemporalNetwork) -> epicore.Threshold:
    return epicore.threshold(cold(network), MU)


def _power_iteration_threshold(network: epicore.TemporalNetwork) -> float:
    """The method of Valdano's package: power iteration until the vector moves by 1e-6."""
    shape, bounds = (
        (network.n_nodes,) * 2,
        np.searchsorted(network.contact_step, range(network.period + 1)),
    )
    ends = network.contact_target, network.contact_source
    snapshots = [
        sparse.csr_array((network.contact_weight[a:b], [end[a:b] for end in ends]), shape=shape)
        for a, b in pairwise(bounds)
    ]

    def excess(beta: float) -> float:
        state = np.full(network.n_nodes, network.n_nodes**-0.5)
        while True:
            last = state
            for snapshot in snapshots:
                state = (1 - MU) * state - (snapshot * math.log1p(-beta)).expm1() @ state
            length = np.linalg.norm(state)
            state, radius = state / length, length ** (1 / network.period)
            if np.abs(state - last).sum() < 1e-6:
                return radius - 1

    return brentq(excess, 1e-3, 0.1, xtol=1e-12, rtol=1e-8)
