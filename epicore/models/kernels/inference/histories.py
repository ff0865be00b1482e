"""The possible histories of one node, and their weights before its neighbours are heard.

A node's *events* are the n steps at which it has a contact or a result; the last is now. A history
matters only through three counts: the events before it is infected (x), before it is infectious (y)
and before it has recovered (z). Tables have a row for each (y, x) and a column for each z. The last
row, x = y = n, is that of never being infected.
"""

from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, part
from epicore.network.arrays import Bools, Floats, Ints


class NodeEvents(NamedTuple):
    """Each node's events, which are `start[node]:start[node + 1]`."""

    start: Ints
    step: Ints
    receives: Bools
    """Whether the node has an incoming contact at the event."""
    likelihood: Floats
    """Of the event's results, if the node is not yet, is, or is no longer infectious."""
    tested: Bools
    """By node."""


class PeriodTails(NamedTuple):
    """The distributions of the latent and the infectious period."""

    latent_from: Floats
    """P(latent period ≥ d). It ends with 0."""
    infectious_beyond: Floats
    """P(infectious period > d), in a row for each distinct mean."""
    row: Ints
    """By node."""


class Outside(NamedTuple):
    """Each node's chances of infection by no recorded contact."""

    introduction: Floats
    """Spread evenly over the first `window` steps."""
    other_route: Floats
    """Spread evenly over all steps."""
    window: int


class Histories(NamedTuple):
    """Room for the tables of one node."""

    first_row: Ints
    """By y."""
    least_x: Ints
    """By y. Earlier infections cannot still be latent."""
    by_contact: Floats
    """The prior times the likelihood, given that a contact at event x − 1 transmits."""
    from_outside: Floats
    """The same for infection from outside between the events x − 1 and x, or for none at all."""
    recovery: Floats
    """By z."""


@inlined
def _lay_out_rows(steps: Ints, longest_latency: int, tables: Histories) -> int:
    """Number the rows of a node with events at `steps`, and return how many there are."""
    rows = x = 0
    for y in range(len(steps) + 1):
        while x < y and steps[x] + longest_latency <= steps[y - 1]:
            x += 1
        tables.first_row[y], tables.least_x[y] = rows, x
        rows += y - x + 1
    tables.first_row[len(steps) + 1] = rows
    return rows


@part
def weigh_histories(
    node: int, events: NodeEvents, periods: PeriodTails, outside: Outside, tables: Histories
) -> None:
    """Fill the node's tables."""
    first = events.start[node]
    steps = events.step[first : events.start[node + 1]]
    n, latent_from = len(steps), periods.latent_from
    longest, width, now = len(latent_from) - 2, n + 1, steps[n - 1]
    rows = _lay_out_rows(steps, longest, tables)
    tables.by_contact[: rows * width] = 0
    tables.from_outside[: rows * width] = 0
    early, any_time = outside_rates(node, outside, now)
    spared = max(0.0, 1 - outside.introduction[node] - outside.other_route[node])
    beyond = periods.infectious_beyond[periods.row[node]]
    for x in range(n):
        begin, end = steps[x - 1] + 1 if x else 0, steps[x] + 1
        early_end = min(end, outside.window) if early > 0 else begin
        unreached = spared + early * max(0, outside.window - begin) + any_time * (now + 1 - begin)
        if not (x and events.receives[first + x - 1]):
            unreached = 0.0
        last = end if any_time > 0 else max(early_end, begin + (unreached > 0))
        y = x
        for onset in range(begin, last + longest if last > begin else begin):
            contact = unreached * _onset_chance(latent_from, onset, begin, begin + 1)
            other = early * _onset_chance(latent_from, onset, begin, early_end)
            other += any_time * _onset_chance(latent_from, onset, begin, end)
            while y < n and steps[y] < onset:
                y += 1
            recovery = recovery_chances(steps, y, onset, beyond, tables.recovery)
            at = (tables.first_row[y] + x - tables.least_x[y]) * width + y
            by_contact, from_outside = tables.by_contact[at:], tables.from_outside[at:]
            for z in range(len(recovery)):
                by_contact[z] += contact * recovery[z]
                from_outside[z] += other * recovery[z]
    tables.from_outside[rows * width - 1] = spared
    if events.tested[node]:
        likelihood = events.likelihood[first : first + n]
        for y in range(width):
            factors = result_likelihoods(likelihood, y, tables.recovery)
            for row in range(tables.first_row[y], tables.first_row[y + 1]):
                for z in range(len(factors)):
                    tables.by_contact[row * width + y + z] *= factors[z]
                    tables.from_outside[row * width + y + z] *= factors[z]


@inlined
def outside_rates(node: int, outside: Outside, now: int) -> tuple[float, float]:
    """The chance for one step of an introduction within its window, and of another route."""
    return outside.introduction[node] / outside.window, outside.other_route[node] / (now + 1)


@inlined
def recovery_chances(steps: Ints, y: int, onset: int, beyond: Floats, room: Floats) -> Floats:
    """The chance of each z from y on, for a case that is infectious from `onset`."""
    before, later = 1.0, steps[y:]
    for z in range(len(later)):
        still = beyond[np.uint32(later[z] - onset)]
        room[z], before = before - still, still
    room[len(later)] = before
    return room[: len(later) + 1]


@inlined
def result_likelihoods(likelihood: Floats, y: int, room: Floats) -> Floats:
    """The likelihood of a node's results for each z from y on."""
    n, product = len(likelihood), 1.0
    for event in range(y):
        product *= likelihood[event, 0]
    for z in range(y, n):
        room[z - y] = product
        product *= likelihood[z, 1]
    room[n - y], product = product, 1.0
    for z in range(n - 1, y - 1, -1):
        product *= likelihood[z, 2]
        room[z - y] *= product
    return room[: n + 1 - y]


@inlined
def _onset_chance(latent_from: Floats, onset: int, begin: int, end: int) -> float:
    """The chance to be infectious from `onset`, summed over infections from `begin` to `end`."""
    if end <= begin:
        return 0.0
    most = len(latent_from) - 1
    least_lag, most_lag = min(max(onset - end + 1, 0), most), min(onset - begin + 1, most)
    return float(latent_from[least_lag] - latent_from[most_lag])
