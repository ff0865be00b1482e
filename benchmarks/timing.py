"""Clocks, and the rows that benchmarks report."""

import copy
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from epicore import TemporalNetwork, read_network
from epicore.network.synthetic import Country, generate_country

SHARED = Path(__file__).resolve().parents[2] / "shared"
"""Third-party data and reference values, which may not be redistributed."""


@dataclass(frozen=True)
class Row:
    """Two timings of the same work, and the bound that their ratio should meet."""

    work: str
    ours: float
    beside: float
    at_least: float | None = None
    """Of beside/ours."""
    at_most: float | None = None
    """Of ours/beside."""
    unit: str = "s"

    def __str__(self) -> str:
        if self.at_most is not None:
            ratio = self.ours / self.beside
            met, verdict = (
                ratio <= self.at_most,
                f"{ratio:.3g}× the cost (at most {self.at_most:g})",
            )
        else:
            ratio, least = self.beside / self.ours, self.at_least or 0
            met, verdict = ratio >= least, f"{ratio:,.2f}× faster (at least {least:g})"
        figures = f"{self.ours:.4g} {self.unit} beside {self.beside:.4g} {self.unit}"
        return f"{'met   ' if met else 'MISSED'} {self.work}: {figures}, {verdict}"


SCALES = (0.172, 1.0, 10.0)
"""Of the synthetic country, for 0.55, 3.2 and 32 million movements."""


def scaling_rows(costs: list[float], memory: list[float]) -> Iterator[Row]:
    """From nanoseconds and bytes a contact at each of the scales."""
    for i, step in enumerate(("3.2 beside 0.55 million", "32 beside 3.2 million")):
        yield Row(f"time a contact, {step}", costs[i + 1], costs[i], at_most=2, unit="ns")
        # A tenth more is within what allocators round to.
        yield Row(f"memory a contact, {step}", memory[i + 1], memory[i], at_most=1.1, unit="B")


def timed(call: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest wall time of some calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turn(*calls: Callable[[], Any], repeats: int) -> list[tuple[float, Any]]:
    """`timed` for several calls that alternate, so that a slow spell of the machine hits all."""
    best = [(float("inf"), None)] * len(calls)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            seconds, result = timed(call)
            best[index] = min(seconds, best[index][0]), result
    return best


def cold(network: TemporalNetwork) -> TemporalNetwork:
    """The same network without the arrays that an earlier call derived from it."""
    return copy.copy(network)


@cache
def country(scale: float = 1.0) -> Country:
    return generate_country(scale)


@cache
def bavaria() -> TemporalNetwork:
    return country().network("BY").gscc()


@cache
def conference() -> TemporalNetwork | None:
    """The paper's proximity data, if CONFERENCE names its file or ../shared holds it."""
    path = Path(os.environ.get("CONFERENCE", SHARED / "data/conference/first_day.csv"))
    if not path.exists():
        print("  skipped: the conference day; set CONFERENCE to its file")
        return None
    return read_network(path, directed=False)


def agree(ours: float, theirs: float, relative: float) -> None:
    if not abs(ours - theirs) <= relative * abs(theirs):
        raise AssertionError(f"The two sides disagree: {ours} and {theirs}.")


def peak_memory() -> float:
    """The most bytes that this process has held since it was started."""
    if sys.platform == "linux":  # getrusage would count the parent that it was forked from
        return 1024 * float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
