"""One period of the linearised models, in O(C + L) and without a matrix.

    IB:  I_l ← (1−μ_l)·I_l + Σ_k Ψ_kl·I_k
    CB:  I_e ← (1−μ_k)(1−Ψ_e)·I_e + Σ_{j≠l} Ψ_jk·I_jk        for e = k→l

CB writes I_e = X_k − D_e. X_k is all infection that has reached k in this period. D_e is the part
that e may not pass on, because e has sent it already or because it came from l. Each step first
computes its fluxes and then delivers them, so that nothing travels two contacts in one step.
"""

import math

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel
from epicore.models.kernels.steps import most_in_a_step
from epicore.network.arrays import Floats, Ints

_RESCALE_ABOVE = 1e100


@kernel
def ib_period(
    step_start: Ints,
    source: Ints,
    target: Ints,
    weight_class: Ints,
    psi: Floats,
    gain: Floats | None,
    infected: Floats,
    flux: Floats,
    seen: Floats | None,
) -> None:
    """Advance `infected` by one period.

    Each node's value is held divided by its survival since the period began, so recovery needs no
    work. A flux must then be converted from its source's units to its target's: by `gain` for each
    contact, or, if all nodes share one μ, by a factor that is already in `psi`. If `seen` is given,
    it receives the I of each contact's source.
    """
    for step in range(len(step_start) - 1):
        first, end = step_start[step], step_start[step + 1]
        for c in range(first, end):
            flux[c - first] = psi[weight_class[c]] * infected[source[c]]
            if seen is not None:
                seen[c] = infected[source[c]]
        for c in range(first, end):
            infected[target[c]] += flux[c - first] if gain is None else flux[c - first] * gain[c]


@kernel
def cb_period(
    step_start: Ints,
    source: Ints,
    target: Ints,
    edge: Ints,
    mutual: Ints,
    mutual_reverse: Ints,
    weight_class: Ints,
    psi: Floats,
    depletion: Floats,
    gain: Floats | None,
    reached: Floats,
    withheld: Floats,
    flux: Floats,
    seen: Floats | None,
) -> None:
    """Advance X (`reached`) and D (`withheld`) by one period, in the units of `ib_period`.

    `mutual` lists the contacts whose edge has a reverse edge, and `mutual_reverse` lists those
    reverse edges. Trade networks have few of them.
    """
    m = np.uint64(0)
    for step in range(len(step_start) - 1):
        first, end = step_start[step], step_start[step + 1]
        for c in range(first, end):
            e, w = edge[c], weight_class[c]
            held, sends, loses = withheld[e], psi[w], depletion[w]
            infected = reached[source[c]] - held
            withheld[e] = held + loses * infected
            flux[c - first] = sends * infected
            if seen is not None:
                seen[c] = infected
        for c in range(first, end):
            if gain is not None:
                flux[c - first] *= gain[c]
            reached[target[c]] += flux[c - first]
        while m < len(mutual) and mutual[m] < end:
            withheld[mutual_reverse[m]] += flux[mutual[m] - first]
            m += np.uint64(1)


@inlined
def decayed(scale: float, rate: float, steps: int) -> float:
    """A logarithmic scale after `steps` steps of recovery. The rate is infinite for μ = 1."""
    return scale - rate * steps if steps > 0 else scale


@kernel
def scaled_period(
    step_start: Ints,
    step_time: Ints,
    period: int,
    source: Ints,
    target: Ints,
    slot: Ints,
    reverse: Ints,
    slot_start: Ints,
    weight_class: Ints,
    psi: Floats,
    depletion: Floats,
    rate: Floats,
    carried: Floats,
    scale: Floats,
    reached: Floats,
    withheld: Floats,
) -> None:
    """One period of either model with a logarithmic scale for each node, which cannot overflow.

    A slot is an edge (CB) or a node (IB); node k owns `slot_start[k]:slot_start[k + 1]`. The slot's
    I is (carried + reached[k] − withheld)·exp(scale[k]), where `carried` is what remains of the
    state at the period's start. `withheld` has a spare entry for every missing reverse edge.
    """
    stamp = np.zeros(len(scale), dtype=np.int64)
    flux = np.empty(most_in_a_step(step_start))
    flux_scale = np.empty(len(flux))
    for step in range(len(step_time)):
        first, end, t = step_start[step], step_start[step + 1], np.int64(step_time[step])
        for c in range(first, end):
            k, e = source[c], slot[c]
            fresh = reached[k] - withheld[e]
            flux[c - first] = psi[weight_class[c]] * (carried[e] + fresh)
            flux_scale[c - first] = decayed(scale[k], rate[k], t - stamp[k])
            carried[e] *= 1.0 - depletion[weight_class[c]]
            withheld[e] += depletion[weight_class[c]] * fresh
        for c in range(first, end):
            sent, sent_scale, to = flux[c - first], flux_scale[c - first], target[c]
            if sent == 0.0 or sent_scale == -math.inf:
                continue
            here = decayed(scale[to], rate[to], t + 1 - stamp[to])
            arriving = sent * math.exp(sent_scale - here)
            if abs(arriving) > _RESCALE_ABOVE:
                scale[to], stamp[to] = sent_scale + math.log(abs(sent)), t + 1
                shrink = math.exp(here - scale[to])
                reached[to] *= shrink
                for e in range(slot_start[to], slot_start[to + 1]):
                    carried[e] *= shrink
                    withheld[e] *= shrink
                arriving = math.copysign(1.0, sent)
            reached[to] += arriving
            withheld[reverse[c]] += arriving
    for k in range(len(scale)):
        scale[k] = decayed(scale[k], rate[k], period - stamp[k])


@kernel
def sum_by_slot(slot: Ints, weight_class: Ints, value: Floats, total: Floats) -> None:
    """For each contact, add the `value` of its weight class to the `total` of its slot."""
    for c in range(len(slot)):
        total[slot[c]] += value[weight_class[c]]


@kernel
def collect(slot_node: Ints, reached: Floats, withheld: Floats, survival: Floats) -> None:
    """Turn D (`withheld`) into I = X − D at the period's end, in true units again."""
    for e in range(len(withheld)):
        withheld[e] = (reached[slot_node[e]] - withheld[e]) * survival[slot_node[e]]
