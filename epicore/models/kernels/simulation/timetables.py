"""Contacts sorted by sender or by edge, and searching in them."""

from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel
from epicore.network.arrays import Floats, Ints

ONE = np.uint64(1)
STEP, TARGET, RESUME = range(3)


class Timetable(NamedTuple):
    """Contacts grouped by owner (a node or an edge), in time order from row `start[owner]` on."""

    start: Ints
    contacts: Ints
    """The columns are STEP, TARGET and RESUME, which comes from `resume_points`."""
    running: Floats
    """The owner's hazards, summed up to and including this contact."""
    total: Floats
    span: Ints
    """The steps of each owner's first and last contact."""


@kernel
def resume_points(step_start: Ints, source: Ints, target: Ints, n_nodes: int) -> Ints:
    """For each contact, the row of its target's first later contact in the nodes' timetable."""
    free, resume = _starts(source, n_nodes), np.empty(len(source), np.uint32)
    for step in range(len(step_start) - 1):
        for c in range(step_start[step], step_start[step + 1]):
            free[source[c]] += 1
        for c in range(step_start[step], step_start[step + 1]):
            resume[c] = free[target[c]]
    return resume


@kernel
def timetable(
    owner: Ints, owners: int, step: Ints, target: Ints, resume: Ints, hazard: Floats
) -> Timetable:
    """Sort time-ordered contacts by owner, and sum their hazards."""
    start = _starts(owner, owners)
    contacts, running, free = (
        np.empty((len(owner), 3), np.uint32),
        np.empty(len(owner)),
        start.copy(),
    )
    for c in range(len(owner)):
        row = free[owner[c]]
        contacts[row, STEP], contacts[row, TARGET], contacts[row, RESUME] = (
            step[c],
            target[c],
            resume[c],
        )
        running[row] = hazard[c]
        free[owner[c]] += 1
    total, span = np.zeros(owners), np.zeros((owners, 2), np.int32)
    for i in range(owners):
        for c in range(start[i], start[i + 1]):
            total[i] += running[c]
            running[c] = total[i]
        if start[i] < start[i + 1]:
            span[i, 0], span[i, 1] = contacts[start[i], STEP], contacts[start[i + 1] - 1, STEP]
    return Timetable(start, contacts, running, total, span)


@kernel
def _starts(owner: Ints, owners: int) -> Ints:
    start = np.zeros(owners + 1, dtype=np.uint32)
    for c in range(len(owner)):
        start[owner[c] + 1] += 1
    for i in range(owners):
        start[i + 1] += start[i]
    return start


@inlined
def first_above(values: Floats | Ints, first: np.uint64, end: np.uint64, x: float) -> np.uint64:
    """The first position in a non-empty ascending range whose value exceeds x, or `end`."""
    count = end - first
    while count > ONE:
        half = count >> ONE
        first += half * np.uint64(values[first + half - ONE] <= x)
        count -= half
    return first + np.uint64(values[first] <= x)
