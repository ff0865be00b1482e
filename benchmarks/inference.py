"""Inference from test results: its scores and speed beside sib, and a national outbreak."""

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import epicore
from benchmarks.investigations import Investigation, active, calibration, recorded, simulated
from benchmarks.peers import worker
from benchmarks.timing import SHARED, Row, cold, country, peak_memory, timed

_DAYS, _MU = 90, 1 / 28


def beside_sib() -> Iterator[Row]:
    """Simulated investigations on real and synthetic networks, one thread each, in CPU time."""
    if not (python := os.environ.get("SIB")):
        print("  skipped: set SIB to a Python that can import sib")
        return
    with worker(python, Path(__file__).with_name("sib_worker.py")) as ask:
        for name, cases in _sets():
            yield from _compared(name, cases, ask)


def _sets() -> Iterator[tuple[str, list[Investigation]]]:
    if (SHARED / "expected").is_dir():
        yield from ((entry["name"], cases) for entry, cases in recorded(SHARED))
    network, rng = active(country(0.02).network().during(0, _DAYS)), np.random.default_rng(1)
    yield "small country", [simulated(network, 0.1, _MU, rng, 5, 30, 100) for _ in range(40)]


def _compared(name: str, cases: list[Investigation], ask: Callable[[Any], Any]) -> Iterator[Row]:
    network, ours, theirs, answers, converged = cases[0].network, [], [], [], 0
    psi = 1 - (1 - cases[0].beta) ** network.contact_weight
    columns = network.contact_source, network.contact_target, network.contact_step, psi
    contacts = list(zip(*(column.tolist() for column in columns), strict=True))
    cases[0].infer()  # compiles
    for case in cases:
        start = time.process_time()
        seen = case.infer()
        ours.append([time.process_time() - start, *case.scores(seen.infected, seen.origin)])
        answers.append(seen.infected)
        converged += seen.converged
        setting = case.tests, case.mu, case.sensitivity, network.period - 1
        seconds, *marginals = ask([network.n_nodes, contacts, *setting])
        theirs.append([seconds, *case.scores(*map(np.array, marginals))])
    mine, sibs = np.nanmean(ours, axis=0), np.nanmean(theirs, axis=0)
    print(f"  {name}, {network.n_nodes:,} nodes: {converged} of {len(cases)} cases converged")
    for score, own, other in zip(_SCORES, mine[1:], sibs[1:], strict=True):
        print(f"    {score} {own:.3f}, sib {other:.3f}")
    print("".join(f"    {line}\n" for line in calibration(cases, answers)), end="")
    yield Row(f"{name}, a case", mine[0], sibs[0], at_least=10)


_SCORES = ("precision", "squared error", "origin in the top ten")


def national_inference() -> Iterator[Row]:
    """90 days of the full-size country with 20 positives and 200 negatives, beside a threshold."""
    whole, rng = country().network(), np.random.default_rng(1)
    network, core = whole.during(0, _DAYS), whole.gscc()
    positives = 0
    while positives < 20:
        case = simulated(network, 0.1, _MU, rng, 30, 300, 500)
        positives = sum(test[2] for test in case.tests)
    kept = [[test for test in case.tests if test[2] == result] for result in (True, False)]
    case.tests[:] = kept[0][:20] + kept[1][:200]
    print(f"  {len(case.tests)} results of an outbreak of {case.infected.sum():,}, in {network}")
    epicore.infer(network, [(network.nodes[0], 0, "positive")], 0.1, _MU, now=1)  # compiles
    threshold, _ = timed(lambda: epicore.threshold(cold(core), _MU), repeats=4)
    for work, changes in (
        ("a known β", {}),
        ("introduced within 30 days", {"introduced": (0, 30)}),
        ("tests of specificity 0.999", {"specificity": 0.999}),
        ("a range of β from 0.03 to 0.3", {"beta": (0.03, 0.3)}),
    ):
        seconds, seen = timed(lambda changes=changes: case.infer(**changes))
        precision = case.scores(seen.infected, seen.origin)[0]
        print(f"  {seen}, precision {precision:.2f}, β in {np.round(seen.beta_interval, 3)}")
        yield Row(f"{work}, beside a CB threshold", seconds, threshold, at_most=300)
    yield Row("peak memory", peak_memory() / 1e9, 4, at_most=1, unit="GB")
