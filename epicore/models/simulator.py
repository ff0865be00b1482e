"""Runs batches of outbreaks on a network, on any number of threads, with the same result."""

import hashlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from epicore.errors import InputError
from epicore.models.kernels import outbreaks
from epicore.models.kernels.outbreaks import Disease, Seeding, Timetable
from epicore.models.parameters import Weighting, contact_transmission, hazard, whole_number
from epicore.network.arrays import Floats, Ints, unsigned
from epicore.network.temporal import TemporalNetwork

# Cases between two returns from the kernel; it bounds memory and the wait after Ctrl-C.
_CASES_PER_CALL = 100_000
# A hazard beyond this escapes less often than a 53-bit uniform variate can tell.
_CERTAIN = 40.0
_JUMP_COST = 3.0

RANDOM_ORIGIN = Seeding(np.empty(0, np.int64), np.empty(0), random_start=False, horizon=np.inf)


@dataclass(frozen=True)
class Cases:
    """The infections of consecutive realisations, in order of time within each."""

    first_run: int
    sizes: Ints
    node: Ints
    infected: Floats
    """The first step at which the node is infectious, counted from the outbreak's start."""
    recovered: Floats


def available_threads() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Simulator:
    """Holds the tables that do not depend on β, so that a sweep builds them once.

    Realisation i draws from a stream derived from (seed, label, μ, β, i) and nothing else.
    """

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
        self.jump_cost = _JUMP_COST
        self._tables: tuple[Timetable, Timetable] | None = None

    def run(
        self,
        beta: float | Floats,
        mu: float | Floats,
        runs: range,
        seeding: Seeding = RANDOM_ORIGIN,
        observe: Callable[[Cases], None] | None = None,
    ) -> Ints:
        """The final size of each realisation. `observe` sees all cases, one batch at a time."""
        network = self.network
        (nodes, edges), rate = self._hazards(beta)
        with np.errstate(divide="ignore"):
            scale = np.ones(network.n_nodes) / hazard(mu)
        disease = Disease(1 / rate if rate > 0 else np.inf, scale, self.jump_cost)
        graph = (nodes, edges, unsigned(network.edge_start), unsigned(network.edge_target))
        key = self._key(beta, mu)
        sizes = np.empty(len(runs), dtype=np.int64)
        share = max(1, len(runs) // (32 * self.threads)) if self.threads > 1 else len(runs)
        pending = iter(range(0, len(runs), max(share, 1)))
        turn, stop = threading.Lock(), threading.Event()

        def claim() -> int | None:
            with turn:
                return next(pending, None)

        def work() -> None:
            infected_at = np.full(network.n_nodes, outbreaks.NEVER)
            heap = np.empty(network.n_nodes + network.n_contacts + 2, dtype=np.int64)
            node = np.empty(_CASES_PER_CALL + network.n_nodes, dtype=np.uint32)
            steps = np.empty((len(node), 2))
            while (first := claim()) is not None:
                end = min(first + share, len(runs))
                while first < end and not stop.is_set():
                    done = outbreaks.run_outbreaks(
                        *graph, network.period, disease, seeding, key, runs.start + first,
                        sizes[first:end], _CASES_PER_CALL, infected_at, heap, node, steps,
                    )  # fmt: skip
                    if done == outbreaks.TIME_OVERFLOW:
                        raise InputError(
                            "An outbreak outlasted the steps that can be counted. "
                            "Give a number of steps, or a larger beta or mu."
                        )
                    if observe is not None:
                        batch = sizes[first : first + done]
                        count = batch.sum()
                        with turn:
                            observe(Cases(first, batch, node[:count], *steps[:count].T))
                    first += done

        if self.threads == 1:
            work()
            return sizes
        with ThreadPoolExecutor(self.threads - 1) as pool:
            try:
                others = [pool.submit(work) for _ in range(self.threads - 1)]
                work()
                for other in others:
                    other.result()
            finally:
                stop.set()
        return sizes

    def _hazards(self, beta: float | Floats) -> tuple[tuple[Timetable, Timetable], float]:
        """The timetables, and the rate by which their hazards are multiplied."""
        if isinstance(beta, np.ndarray) or self.weighting == "linear":
            psi = contact_transmission(self.network, beta, self.weighting)
            return self._timetables(np.minimum(hazard(psi), _CERTAIN)), 1.0
        if self._tables is None:
            weight = self.network.contact_weight
            self._tables = self._timetables(
                weight.copy() if self.weighting == "compound" else np.ones(len(weight))
            )
        return self._tables, float(hazard(beta))

    def _timetables(self, hazards: Floats) -> tuple[Timetable, Timetable]:
        network = self.network
        contacts = unsigned(network.contact_step), unsigned(network.contact_target), hazards
        return (
            outbreaks.timetable(unsigned(network.contact_source), network.n_nodes, *contacts),
            outbreaks.timetable(unsigned(network.contact_edge), network.n_edges, *contacts),
        )

    def _key(self, beta: float | Floats, mu: float | Floats) -> np.uint64:
        digest = hashlib.blake2b(repr((self.seed, self.label)).encode(), digest_size=8)
        for value in (mu, beta):
            digest.update(np.asarray(value, dtype="<f8").tobytes())
        return np.uint64(int.from_bytes(digest.digest(), "little"))
