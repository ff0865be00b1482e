"""One period of the linearised models with stages, in O((C + L)·K²) and without a matrix.

    x_e ← (x_e ∘ (1 − Ψ_e·h))·Q + α Σ_{j≠l} Ψ_jk·(x_jk·h)        for e = k→l

Here h marks the infectious stages and α the first. As without stages, x_e = X_k − D_e, where X_k
has reached k in this period and D_e is what e may not pass on. Each row is kept as it will be when
it is next read, or at the period's end, so it needs no time stamp. IB is the same with a slot for
each node, no depletion and no reverse edges.
"""

import math
from typing import NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel, unmanaged
from epicore.models.kernels.intrinsics import prefetch
from epicore.models.kernels.stages.powers import (
    Index,
    Position,
    Powers,
    Width,
    add_new_cases,
    first_entry,
    new_case_after,
    progress,
    regress,
    stage_count,
)
from epicore.models.kernels.stages.vectors import send
from epicore.models.kernels.steps import most_in_a_step
from epicore.network.arrays import Floats, Ints

SLOT, SOURCE, TARGET, REVERSE = range(4)
OWN, FRESH = range(2)
_FITS_THE_CACHE = np.uint64(2)  # with so few stages, the nodes' rows are not worth prefetching
_BLOCK = np.uint64(64)
_AHEAD = np.uint64(24)  # contacts between asking memory for a row and using it


class StagedContacts(NamedTuple):
    step_start: Ints
    source: Ints
    target: Ints
    slot: Ints
    reverse: Ints
    """The slot of the opposite edge, or the number of slots if there is none."""
    weight_class: Ints
    slot_node: Ints
    gap: Ints
    """For each contact, the steps until its SLOT, SOURCE, TARGET and REVERSE are next read."""
    opening: Ints
    """For each slot, the step at which it is first read."""


@kernel
def find_gaps(contacts: StagedContacts, step: Ints, period: int, n_nodes: int) -> None:
    """Fill `gap` and `opening`, going back from the period's end."""
    step_start, source, target, slot, reverse, _, _, gap, slot_read = contacts
    node_read = np.full(n_nodes, period, np.uint32)
    slot_read[:] = period
    for i in range(len(step_start) - 2, -1, -1):
        first, end = np.int64(step_start[i]), np.int64(step_start[i + 1])
        t = step[first]
        for c in range(first, end):
            gap[c, TARGET] = node_read[target[c]] - t - 1
            gap[c, REVERSE] = slot_read[reverse[c]] - t - 1 if reverse[c] < len(slot_read) else 0
        for c in range(end - 1, first - 1, -1):
            gap[c, SLOT], gap[c, SOURCE] = slot_read[slot[c]] - t, node_read[source[c]] - t
            slot_read[slot[c]] = node_read[source[c]] = t


class StagedWorkspace(NamedTuple):
    of_node: Floats
    """A row for each node. It must be 0 at the start of a pass."""
    of_slot: Floats
    """A row for each slot. After a backward pass it holds the result."""
    flux: Floats
    row: Floats
    is_infectious: Floats
    """1 for each infectious stage, and 0 for each latent one."""


@unmanaged
def forward(
    contacts: StagedContacts,
    psi: Floats,
    depletion: Floats,
    powers: Powers,
    state: Floats,
    workspace: StagedWorkspace,
    seen: Floats | None,
    width: Width,
    mutual: Ints,
    mutual_reverse: Ints,
    result: Floats,
) -> None:
    """Take the state through a period. `seen` takes the infectious stages that a contact found.

    The rows of the workspace and the table may be padded beyond the stages, to fill registers.
    `mutual` lists the contacts whose edge has a reverse, and `mutual_reverse` those edges.
    """
    step_start, source, target, slot, _, weight_class, slot_node, gap, opening = contacts
    reached, withheld, flux, row, is_infectious = workspace
    size, latent, last = stage_count(powers, width), Index(powers.latent), Index(len(slot) - 1)
    stages, m, last_mutual = Index(powers.stages), Index(0), Index(max(len(mutual) - 1, 0))
    # A vector load right after the scalar stores of the same row would have to wait for them.
    for block in range(Index(0), Index(len(opening)), _BLOCK):
        block_end = min(block + _BLOCK, Index(len(opening)))
        for e in range(block, block_end):
            for s in range(size):
                withheld[e * size + s] = -state[e * stages + s] if s < stages else 0.0
        for e in range(block, block_end):
            progress(withheld, e * size, powers, slot_node[e], opening[e], width)
    for step in range(len(step_start) - 1):
        first, end = step_start[step], step_start[step + 1]
        for c in range(first, end):
            ahead = min(c + _AHEAD, last)
            _prefetch_row(withheld, slot[ahead] * size, size)
            if size > _FITS_THE_CACHE:
                _prefetch_row(reached, source[ahead] * size, size)
            k, e, w = source[c] * size, slot[c] * size, weight_class[c]
            infectious, loses = 0.0, depletion[w]
            if len(width) > 1 and seen is None:
                corner = gap[c, SLOT] * size * size
                infectious = send(
                    reached, k, withheld, e, powers.table, corner, is_infectious, 0, loses, width
                )
            else:
                for s in range(latent, stages):
                    x = reached[k + s] - withheld[e + s]
                    withheld[e + s] += loses * x
                    infectious += x
                    if seen is not None:
                        seen[c, s - latent] = x
                progress(withheld, e, powers, source[c], gap[c, SLOT], width)
            flux[c - first] = psi[w] * infectious
            progress(reached, k, powers, source[c], gap[c, SOURCE], width)
        for c in range(first, end):
            if size > _FITS_THE_CACHE:
                _prefetch_row(reached, target[min(c + _AHEAD, last)] * size, size)
            to, sent = target[c], flux[c - first]
            add_new_cases(reached, to * size, powers, to, gap[c, TARGET], sent, row, width)
        while m < len(mutual) and mutual[m] < end:
            _prefetch_row(withheld, mutual_reverse[min(m + _AHEAD, last_mutual)] * size, size)
            i, at = Index(mutual[m]), mutual_reverse[m] * size
            sent = flux[i - first]
            add_new_cases(withheld, at, powers, target[i], gap[i, REVERSE], sent, row, width)
            m += Index(1)
    for e in range(Index(len(opening))):
        for s in range(size):
            if s < stages:
                result[e * stages + s] = reached[slot_node[e] * size + s] - withheld[e * size + s]


@unmanaged
def backward(
    contacts: StagedContacts,
    psi: Floats,
    depletion: Floats,
    powers: Powers,
    state: Floats,
    workspace: StagedWorkspace,
    seen: Floats | None,
) -> None:
    """The transpose of `forward`. It multiplies `seen` by the adjoint of what a contact moves."""
    step_start, source, target, slot, reverse, weight_class, slot_node, gap, opening = contacts
    of_node, of_slot, flux, row, _ = workspace
    size, latent = Index(powers.stages), Index(powers.latent)
    for e in range(Index(len(opening))):
        for s in range(size):
            of_slot[e * size + s] = state[e * size + s]
            of_node[slot_node[e] * size + s] += state[e * size + s]
    for step in range(len(step_start) - 2, -1, -1):
        first, end = step_start[step], step_start[step + 1]
        for c in range(first, end):
            onward = 0.0
            new_case_after(powers, target[c], gap[c, TARGET], row)
            for s in range(size):
                onward += row[s] * of_node[target[c] * size + s]
            if reverse[c] < len(opening):
                new_case_after(powers, target[c], gap[c, REVERSE], row)
                for s in range(size):
                    onward -= row[s] * of_slot[reverse[c] * size + s]
            flux[c - first] = onward
        for back in range(end - first):
            c = end - Index(1) - Index(back)
            k, e, w = source[c] * size, slot[c] * size, weight_class[c]
            regress(of_node, k, powers, source[c], gap[c, SOURCE])
            regress(of_slot, e, powers, source[c], gap[c, SLOT])
            for s in range(latent, size):
                change = psi[w] * flux[c - first] - depletion[w] * of_slot[e + s]
                of_slot[e + s] += change
                of_node[k + s] += change
                if seen is not None:
                    seen[c, s - latent] *= change
    for e in range(Index(len(opening))):
        regress(of_slot, e * size, powers, slot_node[e], opening[e])


@kernel
def scaled(
    contacts: StagedContacts,
    psi: Floats,
    depletion: Floats,
    powers: Powers,
    log_size: Floats,
    rows: Floats,
    scale: Floats,
    gross: Floats,
) -> None:
    """As `forward`, with a logarithmic scale for each row, so that nothing can overflow.

    `rows` holds the slots, then the nodes, then a spare row. A row's OWN part is what is still in
    the stage where it began the period, and the rest is FRESH. Entry i of the table stands for
    itself times exp(`log_size[i]`). At the end a slot's FRESH part includes its node's, and `gross`
    is the size of the terms that were added for it.
    """
    step_start, source, target, slot, reverse, weight_class, slot_node, gap, opening = contacts
    slots, spare = len(opening), len(scale) - 1
    most = most_in_a_step(step_start)
    flux, flux_scale = np.empty(most), np.empty(most)
    e: Position
    for e in range(slots):
        _progress(rows, scale, e, powers, log_size, slot_node[e], opening[e])
    for step in range(len(step_start) - 1):
        first, end = step_start[step], step_start[step + 1]
        for c in range(first, end):
            k, e, w = slots + source[c], np.int64(slot[c]), weight_class[c]
            factor, infectious = _align(rows, scale, e, k), 0.0
            for s in range(powers.latent, powers.stages):
                fresh = rows[e, FRESH, s] + factor * rows[k, FRESH, s]
                infectious += fresh + rows[e, OWN, s]
                rows[e, OWN, s] *= 1.0 - depletion[w]
                rows[e, FRESH, s] -= depletion[w] * fresh
            flux[c - first], flux_scale[c - first] = psi[w] * infectious, scale[e]
            _progress(rows, scale, e, powers, log_size, source[c], gap[c, SLOT])
            _progress(rows, scale, k, powers, log_size, source[c], gap[c, SOURCE])
        for c in range(first, end):
            for end_kind in (TARGET, REVERSE):
                if flux[c - first] == 0.0 or (end_kind == REVERSE and reverse[c] == slots):
                    break
                to = slots + target[c] if end_kind == TARGET else np.int64(reverse[c])
                rows[spare] = 0.0
                rows[spare, FRESH, 0] = flux[c - first] if end_kind == TARGET else -flux[c - first]
                scale[spare] = flux_scale[c - first]
                _progress(rows, scale, spare, powers, log_size, target[c], gap[c, end_kind])
                factor = _align(rows, scale, to, spare)
                for s in range(powers.stages):
                    rows[to, FRESH, s] += factor * rows[spare, FRESH, s]
    for e in range(slots):
        k = slots + slot_node[e]
        factor = _align(rows, scale, e, k)
        for s in range(powers.stages):
            gross[e, s] = max(abs(rows[e, FRESH, s]), factor * rows[k, FRESH, s])
            rows[e, FRESH, s] += factor * rows[k, FRESH, s]


@inlined
def _prefetch_row(x: Floats, at: Index, size: Index) -> None:
    for line in range(Index(0), size, Index(8)):
        prefetch(x, at + line)
    if size & (size - Index(1)):  # such rows straddle cache lines
        prefetch(x, at + size - Index(1))


@inlined
def _align(rows: Floats, scale: Floats, row: Position, other: Position) -> float:
    """Raise a row's scale to at least the other's, and return the other's unit in that scale."""
    if scale[other] == -math.inf:
        return 0.0
    if scale[other] <= scale[row]:
        return math.exp(scale[other] - scale[row])
    _multiply(rows, row, math.exp(scale[row] - scale[other]))
    scale[row] = scale[other]
    return 1.0


@inlined
def _multiply(rows: Floats, row: Position, factor: float) -> None:
    for s in range(rows.shape[2]):
        rows[row, OWN, s] *= factor
        rows[row, FRESH, s] *= factor


@kernel
def _progress(
    rows: Floats,
    scale: Floats,
    row: Position,
    powers: Powers,
    log_size: Floats,
    node: int,
    gap: int,
) -> None:
    """Multiply a row by Q^gap, and keep its largest value within range."""
    size, first, steps = powers.stages, np.int64(first_entry(powers, Index(node))), np.int64(gap)
    while True:
        entry, largest = first + (steps & ((1 << powers.bits) - 1)), 0.0
        corner = entry * size * size
        for j in range(size - 1, -1, -1):
            stays = powers.table[corner + j * size + j]
            total = rows[row, FRESH, j] * stays
            for i in range(
                max(0, j - powers.band[entry, 1]), min(j, j - powers.band[entry, 0] + 1)
            ):
                total += (rows[row, FRESH, i] + rows[row, OWN, i]) * powers.table[
                    corner + i * size + j
                ]
            rows[row, FRESH, j] = total
            rows[row, OWN, j] *= stays
            largest = max(largest, abs(total), abs(rows[row, OWN, j]))
        scale[row] += log_size[entry]
        if largest < 1e-300:
            _multiply(rows, row, 0.0)
            scale[row] = -math.inf
        elif not 1e-30 < largest < 1e30:
            _multiply(rows, row, 1 / largest)
            scale[row] += math.log(largest)
        steps, first = steps >> powers.bits, first + (1 << powers.bits)
        if steps == 0:
            return
