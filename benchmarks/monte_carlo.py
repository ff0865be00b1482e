"""The simulator."""

import math
import os
import subprocess
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import numpy as np

import epicore
from benchmarks.timing import Row, bavaria, conference, in_turn, timed
from epicore import TemporalNetwork

_SECONDS_A_TIMING = 2.5


def beside_tsir() -> Iterator[Row]:
    """One thread, from a random origin and start to the end of the data, beside Holme's tsir."""
    # tsir's number of runs is fixed in the program, so TSIR lists PATH:RUNS for one or more.
    listed = (entry.rsplit(":", 1) for entry in os.environ.get("TSIR", "").split(",") if entry)
    programs = {int(runs): path for path, runs in listed}
    if not programs:
        print("  skipped: set TSIR=PATH:RUNS[,PATH:RUNS...] to ready tsir programs")
        return
    points = [("sparse", sparse_network(), 1e-4, beta) for beta in (0.03, 0.1, 0.5)]
    if (day := conference()) is not None:
        points = [("conference", day, 2.85e-4, beta) for beta in (0.005, 0.02, 0.1, 0.5)] + points
    rows = []
    for point in points:
        rows.append(_one_point(programs, *point))
        yield rows[-1]
    ours, beside = (
        geometric_mean(getattr(row, side) for row in rows) for side in ("ours", "beside")
    )
    ratios = [row.beside / row.ours for row in rows]
    name = f"geometric mean of {min(ratios):.2f}× to {max(ratios):.2f}×"
    yield Row(name, ours, beside, at_least=3, unit="µs")


def two_threads() -> Iterator[Row]:
    """Monte Carlo on two threads, beside one, at Bavaria's size."""
    for beta, runs in ((0.02, 100_000), (0.05, 4000)):
        call = partial(epicore.simulate, bavaria(), beta, 1 / 28, runs)
        (two, ours), (one, beside) = in_turn(
            partial(call, threads=2), partial(call, threads=1), repeats=5
        )
        assert np.array_equal(ours.sizes, beside.sizes)
        yield Row(f"beta {beta}, mean size {ours.mean_size:.0f}", two, one, at_least=1.7)


def sparse_network() -> TemporalNetwork:
    """20,000 nodes with six partners on average, each met about eight times in 10,000 steps."""
    rng = np.random.default_rng(1)
    pairs = np.repeat(rng.integers(20_000, size=(60_000, 2)), rng.geometric(1 / 8, 60_000), axis=0)
    steps = rng.integers(10_000, size=len(pairs))
    return TemporalNetwork.from_arrays(steps, *pairs.T, directed=False, period=10_000)


def _one_point(
    programs: dict[int, str], name: str, network: TemporalNetwork, mu: float, beta: float
) -> Row:
    simulate = partial(
        epicore.simulate, network, beta, mu, threads=1, random_start=True, repeat=False
    )
    seconds_a_run = timed(lambda: simulate(runs=1000), 2)[0] / 1000
    runs = max(
        (n for n in programs if n * seconds_a_run < _SECONDS_A_TIMING), default=min(programs)
    )
    text = _tsir_input(network)

    def tsir(recovery_rate: float) -> list[float]:
        command = [programs[runs], str(beta), str(recovery_rate), "12345"]
        return [float(word) for word in subprocess.check_output(command, input=text).split()]

    # With instant recovery tsir does nothing but start and read, which is not held against it.
    (ours, result), (beside, (mean, error)), (idle, _) = in_turn(
        lambda: simulate(runs=runs),
        lambda: tsir(-math.log1p(-mu) * network.period),
        lambda: tsir(1e12),
        repeats=3,
    )
    if abs(result.mean_size - mean) > 4.5 * math.hypot(error, result.standard_error):
        raise AssertionError(f"The means differ: {result.mean_size} and {mean}.")
    work = f"{name}, beta {beta}, mean size {result.mean_size:.4g} and {mean:.4g}, a run"
    return Row(work, 1e6 * ours / runs, 1e6 * (beside - idle) / runs, at_least=1.5, unit="µs")


def _tsir_input(network: TemporalNetwork) -> bytes:
    """Neighbours by descending last contact. tsir infects from the step after its start."""
    by_edge = np.argsort(network.contact_edge, kind="stable")
    cuts = np.cumsum(np.bincount(network.contact_edge))[:-1]
    steps = np.split(network.contact_step[by_edge] + 1, cuts)
    numbers = [network.n_nodes, network.period]
    for node in range(network.n_nodes):
        edges = range(*network.edge_start[node : node + 2])
        numbers.append(len(edges))
        for edge in sorted(edges, key=lambda e: -steps[e][-1]):
            numbers += [network.edge_target[edge], len(steps[edge]), *steps[edge]]
    return "\n".join(map(str, numbers)).encode()
