"""Runs outbreaks on a network, on any number of threads, with the same result."""

import hashlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from epicore.errors import InputError
from epicore.models.kernels.scanning import LANES
from epicore.models.kernels.seeding import Seeding
from epicore.models.parameters import Weighting, whole_number
from epicore.models.strategies import Cases, Experiment
from epicore.network.arrays import Floats, Ints
from epicore.network.temporal import TemporalNetwork

RANDOM_ORIGIN = Seeding(np.empty(0, np.int64), np.empty(0), False, np.inf, np.inf)


def available_threads() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Simulator:
    """Realisation i draws from a stream derived from (seed, label, μ, β, i) and nothing else."""

    def __init__(
        self,
        network: TemporalNetwork,
        weighting: Weighting,
        seed: int,
        threads: int | None = None,
        label: str = "",
    ) -> None:
        if network.n_nodes == 0:
            raise InputError("The network has no nodes, so no outbreak can start.")
        self.network = network
        self.weighting = weighting
        self.seed = whole_number("seed", seed, 0)
        self.threads = (
            available_threads() if threads is None else whole_number("threads", threads, 1)
        )
        self.label = label

    def experiment(
        self, beta: float | Floats, mu: float | Floats, seeding: Seeding = RANDOM_ORIGIN
    ) -> Experiment:
        digest = hashlib.blake2b(repr((self.seed, self.label)).encode(), digest_size=8)
        for value in (mu, beta):
            digest.update(np.asarray(value, dtype="<f8").tobytes())
        key = np.uint64(int.from_bytes(digest.digest(), "little"))
        return Experiment(self.network, self.weighting, beta, mu, seeding, key)

    def run(
        self, experiment: Experiment, runs: range, observe: Callable[[Cases], None] | None = None
    ) -> Ints:
        """The final size of each realisation. `observe` sees all cases, one batch at a time."""
        scans = experiment.scanning_pays
        sizes = np.empty(len(runs), dtype=np.int64)
        claimed, grain = 0, LANES if scans else 8
        turn, stop = threading.Lock(), threading.Event()

        def claim() -> range:
            """Shares shrink towards the end, so that the threads finish together."""
            nonlocal claimed
            with turn:
                first, left = claimed, len(runs) - claimed
                share = (
                    left if self.threads == 1 else (1 + left // (3 * self.threads * grain)) * grain
                )
                claimed += min(left, share)
                return range(first, claimed)

        def work() -> None:
            batch = experiment.by_scanning() if scans else experiment.by_events()
            while share := claim():
                first = share.start
                while first < share.stop and not stop.is_set():
                    done, cases = batch(runs.start + first, sizes[first : share.stop])
                    if observe is not None:
                        with turn:
                            observe(cases())
                    first += done

        with ThreadPoolExecutor(self.threads) as pool:
            try:
                others = [pool.submit(work) for _ in range(self.threads - 1)]
                work()
                for other in others:
                    other.result()
            finally:
                stop.set()
        return sizes
