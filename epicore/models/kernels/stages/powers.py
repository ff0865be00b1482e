"""Moving cases through their stages by any number of steps at once, with tabled powers of Q.

Q is the K × K matrix of one step's moves between stages. A state is a row of K values in a flat
array. A number of steps is taken digit by digit, and usually has only one.

`width` is a tuple whose length the compiler knows. In the usual case, which is one Q for all nodes,
one digit and not too many stages, it is K or a little more, and rows are in vector registers.
Otherwise it is 1, and loops visit the band of each power that is not zero.
"""

from typing import Any, NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined
from epicore.models.kernels.stages.vectors import add_row, times_triangle
from epicore.network.arrays import Floats, Ints

Width = tuple[int, ...]
Index = np.uint64
Position = int | np.integer[Any]

_CHEAPER_THAN_A_BRANCH = 6  # up to so many stages, a gap of 0 is multiplied like any other


class Powers(NamedTuple):
    """Entry `first + level·2^bits + digit` is Q to the power digit·2^(bits·level)."""

    table: Floats
    """The entries' K × K values, one after the other."""
    band: Ints
    """The fewest and the most stages by which each entry moves a case."""
    first: Ints
    """Each node's first entry. It is empty if all nodes have the same Q."""
    bits: int
    stages: int
    latent: int
    """How many of the stages are latent. They come first."""
    is_fixed: bool
    """Whether every stage takes exactly one step, so that a power only shifts a row."""


@inlined
def stage_count(powers: Powers, width: Width) -> Index:
    return Index(len(width) if len(width) > 1 else powers.stages)


@inlined
def first_entry(powers: Powers, node: Index) -> Index:
    return Index(powers.first[node] if len(powers.first) else 0)


@inlined
def progress(x: Floats, at: Index, powers: Powers, node: Index, gap: int, width: Width) -> None:
    """Multiply the row that starts at `at` by the node's Q^gap."""
    if len(width) == 1:
        if powers.is_fixed:
            _shift(x, at, Index(powers.stages), Index(gap))
        else:
            _progress_by_digits(x, at, powers, first_entry(powers, node), gap)
    elif len(width) <= _CHEAPER_THAN_A_BRANCH or gap > 0:
        times_triangle(x, at, powers.table, Index(gap) * Index(len(width) ** 2), width)


@inlined
def add_new_cases(
    x: Floats,
    at: Index,
    powers: Powers,
    node: Index,
    gap: int,
    cases: float,
    row: Floats,
    width: Width,
) -> None:
    """Add cases to a row, as they will be `gap` steps after entering the first stage."""
    if len(width) > 1:
        add_row(x, at, powers.table, Index(gap) * Index(len(width) ** 2), cases, width)
    elif powers.is_fixed:
        if gap < powers.stages:
            x[at + Index(gap)] += cases
    else:
        new_case_after(powers, node, gap, row)
        for s in range(Index(powers.stages)):
            x[at + s] += cases * row[s]


@inlined
def _shift(x: Floats, at: Index, size: Index, gap: Index) -> None:
    if gap > 0:
        emptied, end = min(gap, size), at + size - Index(1)
        for back in range(size - emptied):
            x[end - back] = x[end - back - emptied]
        for s in range(emptied):
            x[at + s] = 0.0


@inlined
def _progress_by_digits(x: Floats, at: Index, powers: Powers, first: Index, gap: int) -> None:
    steps, bits, size = Index(gap), Index(powers.bits), Index(powers.stages)
    while steps:
        entry = first + (steps & ((Index(1) << bits) - Index(1)))
        fewest, most = powers.band[entry, 0], powers.band[entry, 1]
        # Going back, a stage is emptied before any other adds to it, and rows are read in order.
        for i in range(powers.stages - 1, -1, -1):
            cases, row = x[at + Index(i)], (entry * size + Index(i)) * size
            if cases != 0.0:
                x[at + Index(i)] = 0.0
                for j in range(Index(i + fewest), Index(min(powers.stages, i + most + 1))):
                    x[at + j] += cases * powers.table[row + j]
        steps, first = steps >> bits, first + (Index(1) << bits)


@inlined
def regress(x: Floats, at: Index, powers: Powers, node: Index, gap: int) -> None:
    """The transpose of `progress`."""
    steps, bits, size = Index(gap), Index(powers.bits), Index(powers.stages)
    first = first_entry(powers, node)
    while steps:
        entry = first + (steps & ((Index(1) << bits) - Index(1)))
        for i in range(powers.stages):
            total, row = 0.0, (entry * size + Index(i)) * size
            end = min(powers.stages, i + powers.band[entry, 1] + 1)
            for j in range(i + powers.band[entry, 0], end):
                total += powers.table[row + Index(j)] * x[at + Index(j)]
            x[at + Index(i)] = total
        steps, first = steps >> bits, first + (Index(1) << bits)


@inlined
def new_case_after(powers: Powers, node: Index, gap: int, row: Floats) -> None:
    """Write the first row of Q^gap, which says where a new case is after `gap` steps."""
    size, bits, first = Index(powers.stages), Index(powers.bits), first_entry(powers, node)
    corner = (first + (Index(gap) & ((Index(1) << bits) - Index(1)))) * size * size
    for j in range(size):
        row[j] = powers.table[corner + j]
    _progress_by_digits(row, Index(0), powers, first + (Index(1) << bits), gap >> powers.bits)
