"""The spectral thresholds."""

import math
import os
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import epicore
from benchmarks.peers import worker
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

MU = 1 / 28


def beside_valdano() -> Iterator[Row]:
    """Both thresholds at Bavaria's size, beside the IB threshold by Valdano's package."""
    if not (folder := os.environ.get("VALDANO")):
        print("  skipped: set VALDANO to the folder with its package `threshold`, in Python 3")
        return
    network = bavaria()
    beta = epicore.threshold(network, MU, "ib", tolerance=1e-10).beta
    script = Path(__file__).with_name("valdano_worker.py")
    with tempfile.TemporaryDirectory() as scratch, worker(sys.executable, script) as ask:
        file = str(Path(scratch, "network.npz"))
        bounds = np.searchsorted(network.contact_step, range(network.period + 1))
        contacts = network.contact_source, network.contact_target, network.contact_weight
        np.savez(file, network.n_nodes, bounds, *contacts)
        for error in (1e-8, 1e-6):
            ours, theirs = dict.fromkeys(("cb", "ib"), math.inf), math.inf
            for _ in range(2):
                # Its matrices are built beforehand, and it is given a factor of two either way.
                seconds, found = ask([folder, file, MU, beta / 2, beta * 2, error])
                theirs = min(theirs, seconds)
                for model in ours:
                    call = partial(_cold_threshold, network, model=model, tolerance=error)
                    seconds, result = timed(call, 9)
                    ours[model] = min(ours[model], seconds)
                agree(found, beta, error)
                agree(result.beta, beta, error)
            for model, seconds in ours.items():
                yield Row(f"{model.upper()}, both to {error:g}", seconds, theirs, at_least=100)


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


def _cold_threshold(network: epicore.TemporalNetwork, **options: Any) -> epicore.Threshold:
    return epicore.threshold(cold(network), MU, **options)
