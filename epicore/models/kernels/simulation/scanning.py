"""Bit-parallel SIR outbreaks: one pass over the contacts serves 64 realisations, one for each bit.

In large outbreaks most contacts cannot infect, because the source is not infectious or the target
is no longer susceptible. One AND skips such a contact for all 64 realisations. Each realisation
still has its own random stream. It draws an exponential variate, subtracts the hazard of each
exposure from it, and infects at the exposure that takes it below zero. If every hazard is 1, that
is a countdown, and the last five binary digits of all 64 are counted down together, a word a digit.

A case's bit is switched on when it becomes infectious and off when it recovers. Until then the case
waits in a calendar, in a linked list before the first contact that the switch affects.
"""

from typing import Any, NamedTuple

import numpy as np

from epicore.models.kernels.compiling import inlined, part, unmanaged
from epicore.models.kernels.intrinsics import lowest_bit
from epicore.models.kernels.simulation.randomness import exponential
from epicore.models.kernels.simulation.seeding import Seeding, draw_start
from epicore.network.arrays import Floats, Ints

LANES = 64
LAST_STEP = 2**31 - 1
"""Steps are held in 32 bits. Any later recovery is stored as this step."""
LAPS = 256
"""The calendar's lists for later periods, which take turns."""
WHO, INFECTIOUS, RECOVERED, NEXT = range(4)
TIME_OVERFLOW = -1
_ONE, _NONE = np.uint64(1), np.uint64(0)
_ROUND = 32.0

Digits = tuple[np.uint64, np.uint64, np.uint64, np.uint64, np.uint64]


class ScannedContacts(NamedTuple):
    """One period's contacts in time order."""

    step: Ints
    source: Ints
    target: Ints
    hazard: Floats
    unit_hazards: bool
    first_from: Ints
    """For each step of the period, the first contact at that step or later."""


class Lanes(NamedTuple):
    """One thread's arrays. The first four have an entry for each realisation."""

    start: Ints
    cut_off: Floats
    state: Ints
    wait: Floats
    touched: Ints
    infectious: Ints
    origins: Ints
    cases: Ints
    """From row 1 on: WHO (node·64 + lane), the two steps, and the NEXT row of a list, or 0."""
    calendar: Ints
    """The first row of the list before each contact, after the last, and for each of the LAPS."""


@part
def _enter(
    cases: Ints, calendar: Ints, first_from: Ints, base: int, row: np.uint64, time: int
) -> None:
    """Put a case in the calendar of the period that begins at `base`, for a switch at `time`."""
    period = len(first_from)
    if time - base < period:
        place = np.uint64(first_from[np.uint64(time - base)])
    else:
        place = np.uint64(len(calendar) - LAPS + time // period % LAPS)
    cases[row, NEXT], calendar[place] = calendar[place], row


@part
def _switch(lanes: Lanes, first_from: Ints, base: int, place: np.uint64) -> None:
    """Switch the cases that wait at a place, and enter the recovery of those switched on."""
    cases, calendar, infectious = lanes.cases, lanes.calendar, lanes.infectious
    while calendar[place]:
        row = np.uint64(calendar[place])
        calendar[place] = cases[row, NEXT]
        node, lane = np.uint64(cases[row, WHO] >> 6), np.uint64(cases[row, WHO] & 63)
        infectious[node] ^= _ONE << lane
        if infectious[node] >> lane & _ONE:
            end = int(min(cases[row, RECOVERED], lanes.cut_off[lane]))
            _enter(cases, calendar, first_from, base, row, end)


@part
def _begin_period(lanes: Lanes, first_from: Ints, base: int) -> None:
    """Enter again the cases that were put off to this period, or a multiple of LAPS later."""
    cases, calendar = lanes.cases, lanes.calendar
    place = len(calendar) - LAPS + base // len(first_from) % LAPS
    row, calendar[place] = np.uint64(calendar[place]), 0
    while row:
        following, lane = np.uint64(cases[row, NEXT]), np.uint64(cases[row, WHO] & 63)
        time = int(cases[row, INFECTIOUS])
        if lanes.infectious[cases[row, WHO] >> 6] >> lane & _ONE:
            time = int(min(cases[row, RECOVERED], lanes.cut_off[lane]))
        _enter(cases, calendar, first_from, base, row, time)
        row = following


@part
def _infect(
    lanes: Lanes, first_from: Ints, base: int, row: np.uint64, node: np.uint64, lane: np.uint64,
    time: int, scale: Floats,
) -> float:  # fmt: skip
    """Record a case that is infectious from `time` on, and return the step at which that ends."""
    lanes.state[lane], wait = exponential(lanes.state[lane])
    recovery = time + 1 + np.floor(wait * scale[min(node, np.uint64(len(scale) - 1))])
    cases = lanes.cases
    cases[row, WHO], cases[row, INFECTIOUS] = node * np.uint64(LANES) + lane, time
    cases[row, RECOVERED] = min(recovery, LAST_STEP)
    lanes.touched[node] |= _ONE << lane
    if time < lanes.cut_off[lane]:
        _enter(cases, lanes.calendar, first_from, base, row, time)
    return float(min(recovery, lanes.cut_off[lane]))


@part
def _count_down(digits: Digits, lanes: np.uint64) -> tuple[Digits, np.uint64]:
    """Subtract 1 in these lanes, and return those that went round from 0 to 31."""
    a, b, c, d, e = digits
    past_a = lanes & ~a
    past_b = past_a & ~b
    past_c = past_b & ~c
    past_d = past_c & ~d
    return (a ^ lanes, b ^ past_a, c ^ past_b, d ^ past_c, e ^ past_d), past_d & ~e


@part
def _wind_up(digits: Digits, lane: np.uint64, wait: float) -> tuple[Digits, float]:
    """Move the last digits of a wait into a lane that stands at 31, and return the rest."""
    count = np.uint64(np.int64(min(wait, 2.0**52)) & 31)
    a, b, c, d, e = digits
    a ^= (~count & _ONE) << lane
    b ^= (~count >> np.uint64(1) & _ONE) << lane
    c ^= (~count >> np.uint64(2) & _ONE) << lane
    d ^= (~count >> np.uint64(3) & _ONE) << lane
    e ^= (~count >> np.uint64(4) & _ONE) << lane
    return (a, b, c, d, e), wait - np.int64(count)


@unmanaged
def scan_outbreaks(
    contacts: ScannedContacts,
    mean_wait: float,
    infectious_scale: Floats,
    seeding: Seeding,
    key: np.uint64,
    first_run: int,
    sizes: Ints,
    lanes: Lanes,
) -> int:
    """Fill `sizes`, 64 realisations at a time, and return the number of cases in the last 64."""
    count = 0
    for first in range(0, len(sizes), LANES):
        count = _scan(
            contacts, mean_wait, infectious_scale, seeding, key, first_run + first,
            sizes[first : first + LANES], lanes,
        )  # fmt: skip
        if count == TIME_OVERFLOW:
            break
    return count


@inlined
def _scan(
    contacts: ScannedContacts,
    mean_wait: float,
    infectious_scale: Floats,
    seeding: Seeding,
    key: np.uint64,
    first_run: int,
    sizes: Ints,
    lanes: Lanes,
) -> int:
    step, source, target, hazard, unit_hazards, first_from = contacts
    touched, infectious, calendar, waits = (
        lanes.touched,
        lanes.infectious,
        lanes.calendar,
        lanes.wait,
    )
    n_nodes, period, n_contacts = len(touched), len(first_from), np.uint64(len(step))
    for k in range(n_nodes):
        touched[k] = infectious[k] = 0
    for place in range(len(calendar) - LAPS, len(calendar)):
        calendar[place] = 0
    base: Any = np.int64(0)  # the parts would be compiled once more for a literal
    row, latest, digits = _NONE, 0.0, (~_NONE, ~_NONE, ~_NONE, ~_NONE, ~_NONE)
    for j in range(len(sizes)):
        lane = np.uint64(j)
        lanes.state[lane], start, lanes.cut_off[lane], sizes[lane] = draw_start(
            seeding, key, first_run + j, n_nodes, period, lanes.origins
        )
        for i in range(sizes[lane]):
            row += _ONE
            origin = np.uint64(lanes.origins[i])
            end = _infect(lanes, first_from, base, row, origin, lane, start, infectious_scale)
            latest = max(latest, end)
        lanes.state[lane], wait = exponential(lanes.state[lane])
        lanes.start[lane], waits[lane] = start, wait * mean_wait
        if unit_hazards:
            digits, waits[lane] = _wind_up(digits, lane, waits[lane])

    ever_exposed = _ONE
    while ever_exposed and base < latest:
        if base + period >= LAST_STEP:
            return TIME_OVERFLOW
        ever_exposed = _NONE if base else _ONE  # a later period without exposure is the last
        _begin_period(lanes, first_from, base)
        c = _NONE
        while c < n_contacts:
            while not unit_hazards and c + _ONE < n_contacts:  # a short loop for the commonest case
                if calendar[c] | infectious[source[c]] & ~touched[target[c]]:
                    break
                c += _ONE
            if calendar[c]:
                _switch(lanes, first_from, base, c)
            exposed = infectious[source[c]] & ~touched[target[c]]
            if unit_hazards:
                ever_exposed |= exposed
                digits, exposed = _count_down(digits, exposed)
            while exposed:
                lane, amount = lowest_bit(exposed), _ROUND if unit_hazards else hazard[c]
                exposed &= exposed - _ONE
                ever_exposed |= np.uint64(amount > 0.0)
                waits[lane] -= amount
                if waits[lane] >= 0.0:
                    continue
                row += _ONE
                node, time = np.uint64(target[c]), base + step[c] + 1
                end = _infect(lanes, first_from, base, row, node, lane, time, infectious_scale)
                lanes.state[lane], wait = exponential(lanes.state[lane])
                latest, waits[lane] = max(latest, end), wait * mean_wait
                if unit_hazards:
                    digits, waits[lane] = _wind_up(digits, lane, waits[lane])
                sizes[lane] += 1
            c += _ONE
        _switch(lanes, first_from, base, n_contacts)
        base += period
    return int(np.int64(row))
