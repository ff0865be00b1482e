"""Bit-parallel SIR outbreaks: one pass over the contacts serves 64 realisations, one for each bit.

In large outbreaks most contacts cannot infect, because the source is not infectious or the target
is no longer susceptible. One AND skips such a contact for all 64 realisations. Each realisation
still has its own random stream. It draws an exponential variate, subtracts the hazard of each
exposure from it, and infects at the exposure that takes it below zero.
"""

import numpy as np

from epicore.models.kernels.compiling import kernel
from epicore.models.kernels.intrinsics import lowest_bit
from epicore.models.kernels.simulation.randomness import exponential, stream
from epicore.models.kernels.simulation.seeding import Seeding, draw_start
from epicore.network.arrays import Floats, Ints

LANES = 64
LAST_STEP = 2**31 - 1
"""Steps are held in 32 bits. Any later recovery is stored as this step."""
_ONE = np.uint64(1)


@kernel
def scan_outbreaks(
    step: Ints,
    source: Ints,
    target: Ints,
    hazard: Floats,
    period: int,
    mean_wait: float,
    infectious_scale: Floats,
    seeding: Seeding,
    key: np.uint64,
    first_run: int,
    sizes: Ints,
    starts: Ints,
    touched: Ints,
    spell: Ints,
) -> bool:
    """Fill `sizes` and `starts` with up to 64 realisations. Returns False if steps overflow.

    Afterwards bit j of `touched[k]` says whether realisation j infected node k, and if so
    `spell[k, j]` holds its first infectious step and the step at which it has recovered.
    """
    n_nodes = len(touched)
    touched[:] = 0
    infectious = np.zeros(n_nodes, np.uint64)  # recoveries are noticed at the next contact
    states, waits, cut_offs = np.empty(LANES, np.uint64), np.empty(LANES), np.empty(LANES)
    origins = np.empty(n_nodes + 1, np.int64)
    latest = 0.0
    for j in range(len(sizes)):
        state = stream(key, first_run + j)
        state, starts[j], cut_offs[j], sizes[j] = draw_start(
            seeding, state, n_nodes, period, origins
        )
        for origin in origins[: sizes[j]]:
            state, wait = exponential(state)
            recovery = starts[j] + 1 + np.floor(wait * infectious_scale[origin])
            spell[origin, j, 0], spell[origin, j, 1] = starts[j], min(recovery, LAST_STEP)
            latest = max(latest, min(recovery, cut_offs[j]))
            touched[origin] |= _ONE << np.uint64(j)
            infectious[origin] = touched[origin]
        states[j], wait = exponential(state)
        waits[j] = wait * mean_wait

    base, exposed = 0, True
    while exposed and base < latest:
        if base + period >= LAST_STEP:
            return False
        exposed = base == 0  # after the first period, stop at one without any exposure
        for c in range(len(step)):
            k, to = source[c], target[c]
            lanes = infectious[k] & ~touched[to]
            while lanes:
                lane = lowest_bit(lanes)
                lanes &= lanes - _ONE
                t = base + step[c]
                if t >= spell[k, lane, 1] or t >= cut_offs[lane]:
                    infectious[k] &= ~(_ONE << lane)
                    continue
                if t < spell[k, lane, 0] or hazard[c] == 0.0:
                    continue
                exposed = True
                waits[lane] -= hazard[c]
                if waits[lane] >= 0.0:
                    continue
                state, wait = exponential(states[lane])
                recovery = t + 2 + np.floor(wait * infectious_scale[to])
                states[lane], wait = exponential(state)
                waits[lane] = wait * mean_wait
                spell[to, lane, 0], spell[to, lane, 1] = t + 1, min(recovery, LAST_STEP)
                latest = max(latest, min(recovery, cut_offs[lane]))
                touched[to] |= _ONE << lane
                infectious[to] |= _ONE << lane
                sizes[lane] += 1
        base += period
    return True
