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


def resume_points(step_start: Ints, source: Ints, target: Ints, n_nodes: int) -> Ints:
    """For each contact, the row of its target's first later contact in the nodes' timetable."""
    resume = np.empty(len(source), np.uint32)
    _fill_resume_points(step_start, source, target, _starts(source, n_nodes), resume)
    return resume


def timetable(
    owner: Ints, owners: int, step: Ints, target: Ints, resume: Ints, hazard: Floats
) -> Timetable:
    """Sort time-ordered contacts by owner, and sum their hazards.

    NumPy allocates the arrays, since it asks Linux for large pages, which are quicker to search.
    """
    table = Timetable(
        start=_starts(owner, owners),
        contacts=np.empty((len(owner), 3), np.uint32),
        running=np.empty(len(owner)),
        total=np.zeros(owners),
        span=np.zeros((owners, 2), np.int32),
    )
    _fill_timetable(owner, step, target, resume, hazard, table.start.copy(), table)
    return table


def _starts(owner: Ints, owners: int) -> Ints:
    return np.append(0, np.bincount(owner, minlength=owners).cumsum()).astype(np.uint32)


@kernel
def _fill_resume_points(
    step_start: Ints, source: Ints, target: Ints, free: Ints, resume: Ints
) -> None:
    for step in range(len(step_start) - 1):
        for c in range(step_start[step], step_start[step + 1]):
            free[source[c]] += 1
        for c in range(step_start[step], step_start[step + 1]):
            resume[c] = free[target[c]]


@kernel
def _fill_timetable(
    owner: Ints,
    step: Ints,
    target: Ints,
    resume: Ints,
    hazard: Floats,
    free: Ints,
    table: Timetable,
) -> None:
    start, contacts, running, total, span = table
    for c in range(len(owner)):
        row = free[owner[c]]
        contacts[row, STEP], contacts[row, TARGET] = step[c], target[c]
        contacts[row, RESUME], running[row] = resume[c], hazard[c]
        free[owner[c]] += 1
    for i in range(len(total)):
        for c in range(start[i], start[i + 1]):
            total[i] += running[c]
            running[c] = total[i]
        if start[i] < start[i + 1]:
            span[i, 0], span[i, 1] = contacts[start[i], STEP], contacts[start[i + 1] - 1, STEP]


@inlined
def first_above(values: Floats | Ints, first: np.uint64, end: np.uint64, x: float) -> np.uint64:
    """The first position in a non-empty ascending range whose value exceeds x, or `end`."""
    count = end - first
    while count > ONE:
        half = count >> ONE
        first += half * np.uint64(values[first + half - ONE] <= x)
        count -= half
    return first + np.uint64(values[first] <= x)
