"""Drawing whole outbreaks side by side, so that they share out given probabilities.

Holding k's cases, one for each run in which it is infected, lie in the rows from `start[k]` on.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import kernel
from epicore.network.arrays import Floats, Ints

OUTSIDE, ORIGIN = -1, -2
"""In place of a source."""
_LEAST_ACCEPTED = 1e-3


class Infections(NamedTuple):
    """Those from outside, then the contacts in time order, and how many runs each infects."""

    source: Ints
    target: Ints
    first_step: Ints
    """The first step at which the target is infected."""
    runs: Ints
    psi: Floats
    """Ψ under each β, relative to the largest."""


class Lasting(NamedTuple):
    """By holding: a `share` of its cases is known to be infectious at `step` or later."""

    start: Ints
    step: Ints
    share: Floats


class StageChances(NamedTuple):
    """The numbers of stages, and the chances to leave one in a step."""

    latent: int
    infectious: int
    leaving_latent: float
    leaving: Floats


class DrawnCases(NamedTuple):
    start: Ints
    filled: Ints
    run: Ints
    infected: Ints
    onset: Ints
    end: Ints
    """The first step at which the case is no longer infectious."""


@kernel
def _period(stages: int, leaving: float, share: float, longest: int) -> int:
    """The length that a `share` of the periods exceed, or `longest` if that is less."""
    if stages == 0 or leaving >= 1.0:
        return stages
    if leaving <= 0.0 or share <= 0.0:
        return max(stages, longest)
    if stages == 1:
        return 1 + int(min(math.log(share) / math.log1p(-leaving), longest))
    steps, log_chance, beyond = stages, stages * math.log(leaving), 1.0
    while steps < longest:
        beyond -= math.exp(log_chance)
        if beyond <= share:
            break
        log_chance += math.log(steps / (steps - stages + 1) * (1.0 - leaving))
        steps += 1
    return steps


@kernel
def _outlasting(stages: int, leaving: float, age: int) -> float:
    """The share of the periods that are longer than `age`."""
    if age < stages or leaving <= 0.0 or leaving >= 1.0:
        return 1.0 * (age < stages or leaving <= 0.0)
    log_chance, share = age * math.log1p(-leaving), 0.0
    for i in range(stages):
        share += math.exp(log_chance)
        log_chance += math.log((age - i) / (i + 1) * leaving / (1.0 - leaving))
    return share


@kernel
def _end(lasting: Lasting, chances: StageChances, k: int, onset: int, u: float, now: int) -> int:
    """When a case ends, for a uniform u. What is known to last goes on as any that has lasted."""
    stages, leaving, share, least = chances.infectious, chances.leaving[k], u, 0
    for i in range(lasting.start[k], lasting.start[k + 1]):
        if u < lasting.share[i]:
            outlasting = _outlasting(stages, leaving, lasting.step[i] - onset)
            share = min(share, u / lasting.share[i] * outlasting)
            least = max(least, lasting.step[i] + 1)
    return max(least, onset + _period(stages, leaving, share, max(1, now + 1 - onset)))


@kernel
def _stage(stages: int, leaving: float, age: int, u: float) -> int:
    """The stage of a case that has been in a period for `age` steps, and has not left it."""
    last = min(stages - 1, max(age, 0))
    if last == 0 or leaving >= 1.0:
        return last
    logs = np.zeros(last + 1)  # of the binomial probabilities, less that of stage 0
    for i in range(last):
        logs[i + 1] = logs[i] + math.log((age - i) / (i + 1) * leaving / (1.0 - leaving))
    largest = total = running = 0.0
    for value in logs:
        largest = max(largest, value)
    for value in logs:
        total += math.exp(value - largest)
    for stage in range(last):
        running += math.exp(logs[stage] - largest)
        if running > u * total:
            return stage
    return last


@kernel
def draw_cases(
    infections: Infections,
    lasting: Lasting,
    chances: StageChances,
    beta: Ints,
    start: Ints,
    now: int,
    rng: np.random.Generator,
) -> DrawnCases:
    """Give each infection its runs, among those in which its target is still susceptible.

    A contact takes first the runs in which its source is infectious, then those in which it is
    infected, and then any. An origin takes first the runs that have none.
    """
    runs, n_nodes, rows = len(beta), len(start) - 1, start[-1]
    filled = start[:-1].copy()
    run, infected, onset, end = np.zeros((4, rows), np.int32)
    introduced = np.zeros(rows, np.bool_)
    taken = np.zeros((n_nodes, (runs + 7) // 8), np.uint8)
    has_origin, choice = np.zeros(runs, np.bool_), np.empty(runs, np.int64)
    for i in range(len(infections.runs)):
        k, target, t = infections.source[i], infections.target[i], infections.first_step[i]
        wanted = infections.runs[i]
        for preference in range(3):
            by_source = k >= 0 and preference < 2
            size = 0
            for row in range(start[k], filled[k]) if by_source else range(runs):
                r = run[row] if by_source else row
                if not by_source:
                    fits = k != ORIGIN or preference > 0 or not has_origin[r]
                elif preference == 0:
                    fits = onset[row] < t <= end[row]
                else:
                    fits = infected[row] < t or introduced[row]
                choice[size] = row
                size += fits and not (taken[target, r >> 3] >> (r & 7)) & 1
            while wanted > 0 and size > 0:
                place = int(rng.random() * size)
                row = choice[place]
                r = run[row] if by_source else row
                accepted = max(infections.psi[i, beta[r]], _LEAST_ACCEPTED)
                if size > wanted and rng.random() > accepted:
                    continue
                wanted, size = wanted - 1, size - 1
                choice[place] = choice[size]
                if by_source:  # the source must have been infectious
                    infected[row], onset[row] = min(infected[row], t - 1), min(onset[row], t - 1)
                    end[row] = max(end[row], t)
                has_origin[r] |= k == ORIGIN
                taken[target, r >> 3] |= 1 << (r & 7)
                new, longest, share = filled[target], now + 1 - t, rng.random()
                filled[target] += 1
                run[new], infected[new], introduced[new] = r, t, k < 0
                latency = _period(chances.latent, chances.leaving_latent, rng.random(), longest)
                onset[new] = t + latency
                end[new] = _end(lasting, chances, target, onset[new], share, now)
            if wanted == 0:
                break
    return DrawnCases(start, filled, run, infected, onset, end)


@kernel
def _shuffled(first: int, size: int, rng: np.random.Generator) -> Ints:
    """`first + rng.permutation(size)`, which Numba would take eight seconds to compile."""
    rows, i, mask = np.arange(first, first + size), size - 1, 2**32 - 1
    while i > 0:
        draws = rng.integers(0, 2**32, size=i, dtype=np.uint32)  # at least so many are needed
        for bits in draws:
            while mask >> 1 >= i:
                mask >>= 1
            j = np.int64(bits) & mask
            if j <= i:
                rows[i], rows[j] = rows[j], rows[i]
                i -= 1
    return rows


@kernel
def stages_now(
    cases: DrawnCases,
    chances: StageChances,
    recovered: Floats,
    latent: Floats,
    now: int,
    rng: np.random.Generator,
) -> Ints:
    """Each case's stage, given the shares of a holding's cases that are recovered and latent.

    The first to end are the recovered, whose stage is the number of stages. The last of the others
    to begin are the latent. A row without a case has −1.
    """
    stage = np.full(len(cases.run), -1, np.int32)
    for k in range(len(cases.filled)):
        first, size = cases.start[k], cases.filled[k] - cases.start[k]
        if size == 0:
            continue
        rows, u = _shuffled(first, size, rng), rng.random()
        rows = rows[np.argsort(cases.end[rows], kind="mergesort")]
        over = min(size, int(size * recovered[k] + u))
        waiting = min(size, int(size * (recovered[k] + latent[k]) + u)) - over
        for row in rows[:over]:
            stage[row] = chances.latent + chances.infectious
        rows = rows[over:]
        rows = rows[np.argsort(-cases.onset[rows], kind="mergesort")]
        for row in rows[:waiting]:
            age = now - cases.infected[row]
            stage[row] = _stage(chances.latent, chances.leaving_latent, age, rng.random())
        for row in rows[waiting:]:
            age, leaving = now - cases.onset[row], chances.leaving[k]
            stage[row] = chances.latent + _stage(chances.infectious, leaving, age, rng.random())
    return stage
