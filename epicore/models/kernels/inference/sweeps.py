"""Sweeps of belief propagation over the nodes, and the posterior that the messages give."""

import math
from typing import NamedTuple

from epicore.models.kernels.compiling import inlined, unmanaged
from epicore.models.kernels.inference.histories import (
    Histories,
    NodeEvents,
    Outside,
    PeriodTails,
    outside_rates,
    recovery_chances,
    result_likelihoods,
    weigh_histories,
)
from epicore.models.kernels.inference.messages import (
    FLOOR,
    Beliefs,
    Messages,
    Pairs,
    answer,
    believe,
)
from epicore.network.arrays import Floats, Ints

INFECTED, INFECTIOUS, LATENT, OUTSIDE, LOG_WEIGHT = range(5)
"""The columns of `Marginals.by_node`."""


class Problem(NamedTuple):
    """A factor graph under one β and one prior, with room for the work on one node."""

    events: NodeEvents
    pairs: Pairs
    periods: PeriodTails
    outside: Outside
    tables: Histories
    room: Beliefs


class Marginals(NamedTuple):
    by_node: Floats
    infecting: Floats
    """By meeting, the chance that its contact is what infects the node."""


class IntroductionDates(NamedTuple):
    by_step: Floats
    """The expected introductions."""
    likeliest: Ints
    """By node, the likeliest step of an infection from outside."""
    share: Floats
    """By node, the share of introductions among its infections from outside."""
    room: Floats


@unmanaged
def sweep(order: Ints, problem: Problem, heard: Messages, found: Marginals) -> float:
    """Update the nodes in turn, and return the most that a probability of a pair changed."""
    pairs, tables, room, change = problem.pairs, problem.tables, problem.room, 0.0
    for node in order:
        n, scale, stacked = _posterior(node, problem, heard)
        total = _node_marginals(n, tables, room, found.by_node[node])
        if not total > 0:
            found.by_node[node, LOG_WEIGHT] = -math.inf
            continue
        log_weight = scale + math.log(total)
        for side in range(pairs.start[node + 1] - 1, pairs.start[node] - 1, -1):
            silent, stacked = answer(side, n, stacked, pairs, heard, tables, room)
            first = pairs.first_meeting[side]
            for meeting in range(pairs.first_meeting[side + 1] - first):
                found.infecting[first + meeting] = (
                    room.infects[meeting] * heard.sends[first + meeting] / total
                )
            change = max(change, _send(side, silent, total, pairs, heard, room))
        found.by_node[node, LOG_WEIGHT] = log_weight
        _share_ties(node, n, total, problem, found.infecting)
    return change


@unmanaged
def log_evidence(problem: Problem, heard: Messages) -> float:
    """Bethe's estimate of the logarithm of the results' probability. It is exact on a tree."""
    pairs, evidence = problem.pairs, 0.0
    for node in range(len(problem.events.tested)):
        n, scale, _ = _posterior(node, problem, heard)
        evidence += scale + math.log(_total(n, problem.room))
        for side in range(pairs.start[node], pairs.start[node + 1]):
            if side < pairs.opposite[side]:
                evidence -= math.log(_pair_weight(side, pairs, heard))
    return evidence


@unmanaged
def date_introductions(
    nodes: Ints, problem: Problem, heard: Messages, found: IntroductionDates
) -> None:
    """Find when the nodes were infected, if no recorded contact infected them."""
    for node in nodes:
        _outside_steps(node, problem, heard, found.room)
        best = introduced = other = 0.0
        for step in range(len(found.by_step)):
            early, any_time = found.room[0, step], found.room[1, step]
            found.by_step[step] += early
            introduced, other = introduced + early, other + any_time
            if early + any_time > best:
                best, found.likeliest[node] = early + any_time, step
        found.share[node] = introduced / (introduced + other) if best > 0 else 0.0


@inlined
def _posterior(node: int, problem: Problem, heard: Messages) -> tuple[int, float, int]:
    """Put the node's posterior in the room. Returns its number of events, and as `believe`."""
    events, tables = problem.events, problem.tables
    n = events.start[node + 1] - events.start[node]
    weigh_histories(node, events, problem.periods, problem.outside, tables)
    scale, stacked = believe(node, n, problem.pairs, heard, tables, problem.room)
    return n, scale, stacked


@inlined
def _outside_steps(node: int, problem: Problem, heard: Messages, found: Floats) -> None:
    """By first infected step, the chances of an introduction (row 0) and another route (row 1)."""
    events, periods, tables, room = problem.events, problem.periods, problem.tables, problem.room
    first, n = events.start[node], _posterior(node, problem, heard)[0]
    steps, longest = events.step[first : first + n], len(periods.latent_from) - 2
    early, any_time = outside_rates(node, problem.outside, steps[n - 1])
    beyond, total = periods.infectious_beyond[periods.row[node]], _total(n, room)
    found[:] = 0
    for x in range(n):
        begin, end, y = steps[x - 1] + 1 if x else 0, steps[x] + 1, x
        for onset in range(begin, end + longest):
            while y < n and steps[y] < onset:
                y += 1
            recovery = recovery_chances(steps, y, onset, beyond, tables.recovery)
            likelihood = result_likelihoods(events.likelihood[first : first + n], y, room.line)
            at, rest = (tables.first_row[y] + x - tables.least_x[y]) * (n + 1) + y, 0.0
            for z in range(len(recovery)):
                rest += recovery[z] * likelihood[z] * room.weight[at + z] * (1 - room.hit[at + z])
            for step in range(max(begin, onset - longest), min(end, onset + 1)):
                lag = onset - step
                chance = (periods.latent_from[lag] - periods.latent_from[lag + 1]) * rest / total
                found[0, step] += early * chance * (step < problem.outside.window)
                found[1, step] += any_time * chance


@inlined
def _total(n: int, room: Beliefs) -> float:
    total = 0.0
    for value in room.tree[n + 1 : 2 * (n + 1)]:
        total += value
    return total


@inlined
def _node_marginals(n: int, tables: Histories, room: Beliefs, found: Floats) -> float:
    """Fill the node's row of probabilities, and return the sum of its posterior."""
    width, rows = n + 1, tables.first_row[n + 1]
    posterior = room.tree[rows * width : 2 * rows * width]
    infected = infectious = latent = outside = 0.0
    for cell in range(len(posterior) - 1):
        infected += posterior[cell]
        outside += room.weight[cell] * (1 - room.hit[cell]) * tables.from_outside[cell]
    for row in range(tables.first_row[n]):
        infectious += posterior[row * width + n]
    for row in range(tables.first_row[n], rows - 1):
        latent += posterior[row * width + n]
    total = infected + posterior[len(posterior) - 1]
    inverse = 1 / total if total > 0 else 0.0
    found[INFECTED], found[INFECTIOUS] = infected * inverse, infectious * inverse
    found[LATENT], found[OUTSIDE] = latent * inverse, outside * inverse
    return float(total)


@inlined
def _share_ties(node: int, n: int, total: float, problem: Problem, infecting: Floats) -> None:
    """Contacts that transmit in the same step share the infection."""
    pairs, tables, room = problem.pairs, problem.tables, problem.room
    first, end = pairs.first_meeting[pairs.start[node]], pairs.first_meeting[pairs.start[node + 1]]
    claimed, happened, width = room.line[: n + 1], tables.recovery[: n + 1], n + 1
    claimed[:] = 0
    happened[:] = 0
    for meeting in range(first, end):
        claimed[pairs.event[meeting] + 1] += infecting[meeting]
    for y in range(width):
        for x in range(tables.least_x[y], y + 1):
            at, mass = (tables.first_row[y] + x - tables.least_x[y]) * width + y, 0.0
            weight, hit, prior = room.weight[at:], room.hit[at:], tables.by_contact[at:]
            for z in range(width - y):
                mass += weight[z] * hit[z] * prior[z]
            happened[x] += mass / total
    for meeting in range(first, end):
        if infecting[meeting] > 0:
            x = pairs.event[meeting] + 1
            infecting[meeting] = infecting[meeting] / claimed[x] * happened[x]


@inlined
def _pair_weight(side: int, pairs: Pairs, heard: Messages) -> float:
    """The sum of a pair's belief, from its two messages."""
    other = pairs.opposite[side]
    here, there = pairs.first_meeting[side], pairs.first_meeting[other]
    total = heard.silent[side] * heard.silent[other]
    for meeting in range(pairs.first_meeting[side + 1] - here):
        one, two = here + meeting, there + meeting
        total += heard.sends[one] * (heard.takes[two] + heard.sends[two])
        total += heard.sends[two] * heard.takes[one]
    return float(total)


@inlined
def _send(
    side: int, silent: float, total: float, pairs: Pairs, heard: Messages, room: Beliefs
) -> float:
    """Give the neighbour the message in `room`. Returns how much of the pair's belief moved."""
    other = pairs.opposite[side]
    here, there = pairs.first_meeting[side], pairs.first_meeting[other]
    count = pairs.first_meeting[side + 1] - here
    old, new = 1 / _pair_weight(side, pairs, heard), 1 / total
    change, largest = abs(new * silent - old * heard.silent[other]) * heard.silent[side], silent
    for meeting in range(count):
        one, two = here + meeting, there + meeting
        sends, takes = room.sends[meeting], room.takes[meeting] * pairs.receives[one]
        change += abs(new * sends - old * heard.sends[two]) * (heard.takes[one] + heard.sends[one])
        change += abs(new * takes - old * heard.takes[two]) * heard.sends[one]
        heard.sends[two], heard.takes[two], largest = sends, takes, max(largest, sends, takes)
    inverse = 1 / largest
    heard.silent[other] = max(silent * inverse, FLOOR)
    for two in range(there, there + count):
        heard.sends[two] = max(heard.sends[two] * inverse, FLOOR) * pairs.receives[two]
        heard.takes[two] = max(heard.takes[two] * inverse, FLOOR)
    return float(change / 2)
