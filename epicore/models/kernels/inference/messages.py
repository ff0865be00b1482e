"""What a node believes, given its neighbours' messages, and what it tells each of them.

A *meeting* is a step at which a pair has a contact, in either direction. A message from j to i is
about the first contact in either direction that would transmit, and has three parts:

    sends[m]  the weight of j's side if that contact is j→i at meeting m;
    takes[m]  the same if it is i→j at m;
    silent    the same if there is none.

A history of i then has the factor `sends[m]` if j infects it at m, and otherwise

    Σ_{m after infection} q_m·(sends[m] + Ψ_m·takes[m]) + q_end·silent,

where q_m is the chance that i has not transmitted to j before m, and Ψ_m counts only while i is
infectious. This factor is constant on rectangles of the tables in `histories`. So logarithms are
added at the rectangles' corners, and sums over them come from a tree of rows. No sum is ever taken
from a larger one, since a history that is all but excluded by one neighbour can be the likeliest
without it.
"""

import math
from typing import NamedTuple

from epicore.models.kernels.compiling import inlined, part
from epicore.models.kernels.inference.histories import Histories
from epicore.network.arrays import Bools, Floats, Ints

FLOOR = 1e-90
"""The least part of a message, relative to its largest. It keeps logarithms finite."""


class Pairs(NamedTuple):
    """Each node's neighbours, which are the sides `start[node]:start[node + 1]`."""

    start: Ints
    neighbour: Ints
    opposite: Ints
    """The same pair from the neighbour's side."""
    first_meeting: Ints
    """By side. Both sides of a pair list the same meetings."""
    event: Ints
    """By meeting, its position among the node's events."""
    receives: Bools
    """By meeting, whether it has a contact to the node."""
    psi: Floats
    """By meeting, the chance that the node's own contact transmits, or 0."""


class Messages(NamedTuple):
    """The messages by the side that receives them."""

    sends: Floats
    takes: Floats
    silent: Floats


class Beliefs(NamedTuple):
    """Room for one node's posterior. The tables are laid out as in `histories`."""

    weight: Floats
    """The product of the neighbours' factors, each with its chance to be the infector added."""
    hit: Floats
    """The chance that some contact at event x − 1 transmits."""
    hit_later: Floats
    """The same for the neighbours that have been answered."""
    hit_earlier: Floats
    """The same for the neighbours before each, as a stack of rows."""
    tree: Floats
    """Rows 1 and up are sums of two others, and the second half is the posterior itself."""
    blocks: Ints
    """A pair's ranges of rows with one factor: first, end, y, and the three meetings below."""
    line: Floats
    factor: Floats
    mass: Floats
    sends: Floats
    takes: Floats
    infects: Floats
    """By meeting, the part of `takes` in which the node is infected at that very meeting."""


_FIRST, _END, _Y, _INFECTED, _INFECTIOUS, _INFECTOR = range(6)


@part
def believe(
    node: int, n: int, pairs: Pairs, heard: Messages, tables: Histories, room: Beliefs
) -> tuple[float, int]:
    """Put the node's posterior in the tree, up to a scale.

    Returns the logarithm of that scale, and the height of the stack that `answer` takes.
    """
    width, rows, stacked = n + 1, tables.first_row[n + 1], 0
    logs = room.weight[: (rows + 1) * width]
    logs[:] = 0
    room.hit[: rows * width] = 0
    room.hit_later[: rows * width] = 0
    for side in range(pairs.start[node], pairs.start[node + 1]):
        first, end = pairs.first_meeting[side], pairs.first_meeting[side + 1]
        event, psi, sends = pairs.event[first:end], pairs.psi[first:end], heard.sends[first:end]
        _tails(sends, heard.silent[side], room.mass)
        for block in room.blocks[: _blocks(event, pairs.receives[first:end], n, tables, room)]:
            _factors(block, psi, sends, heard.takes[first:end], room.mass, room.factor)
            infector, top, bottom = block[_INFECTOR], block[_FIRST] * width, block[_END] * width
            direct = sends[infector] if infector >= 0 else 0.0
            before = 0.0
            for count in range(block[_INFECTIOUS], len(event) + 1):
                opens = count == block[_INFECTIOUS]
                if opens or psi[count - 1] > 0:
                    z = 0 if opens else event[count - 1] + 1
                    value = math.log(room.factor[count] + direct)
                    logs[top + z] += value - before
                    logs[bottom + z] -= value - before
                    before = value
            if infector >= 0:
                stacked = _add_infector(block, event, direct, width, stacked, room)
    scale = _exponentiate(n, tables, room)
    cells = rows * width
    posterior = room.tree[cells : 2 * cells]
    for cell in range(cells):
        hit = room.hit[cell]
        prior = hit * tables.by_contact[cell] + (1 - hit) * tables.from_outside[cell]
        posterior[cell] = room.weight[cell] * prior
    for parent in range(rows - 1, 0, -1):
        total, left = room.tree[parent * width :], room.tree[2 * parent * width :]
        right = left[width:]
        for z in range(width):
            total[z] = left[z] + right[z]
    return scale, stacked


@part
def answer(
    side: int, n: int, stacked: int, pairs: Pairs, heard: Messages, tables: Histories, room: Beliefs
) -> tuple[float, int]:
    """Put the node's message to a neighbour in `room`. Sides must be answered last to first.

    Returns the part `silent`, and the new height of the stack.
    """
    first, end = pairs.first_meeting[side], pairs.first_meeting[side + 1]
    event, psi, sends = pairs.event[first:end], pairs.psi[first:end], heard.sends[first:end]
    count, silent, mass = len(event), 0.0, room.mass
    tails = room.mass[count + 1 :]
    _tails(sends, heard.silent[side], tails)
    for meeting in range(count):
        room.sends[meeting] = room.takes[meeting] = room.infects[meeting] = 0
    for position in range(_blocks(event, pairs.receives[first:end], n, tables, room) - 1, -1, -1):
        block = room.blocks[position]
        _factors(block, psi, sends, heard.takes[first:end], tails, room.factor)
        infectious, infector = block[_INFECTIOUS], block[_INFECTOR]
        if infector >= 0:
            stacked -= n + 1 - block[_Y]
            _without_infector(block, event, sends[infector], n + 1, stacked, tables, room)
        else:
            _without_neighbour(block, event, n + 1, tables.first_row[n + 1], room)
        ended, quiet = 0.0, 1.0  # the weight that has recovered without transmitting, and q
        still = room.factor
        still[count] = 0
        for meeting in range(count - 1, infectious - 1, -1):
            still[meeting] = still[meeting + 1] + mass[meeting + 1]
        everyone = still[infectious] + mass[infectious]
        for meeting in range(block[_INFECTED], infectious):
            room.takes[meeting] += everyone
        for meeting in range(infectious, count):
            ended += quiet * mass[meeting]
            room.sends[meeting] += quiet * psi[meeting] * still[meeting]
            quiet *= 1 - psi[meeting]
            room.takes[meeting] += ended + quiet * still[meeting]
        silent += ended + quiet * mass[count]
    for meeting in range(count):
        room.takes[meeting] += room.infects[meeting]
    return silent, stacked


@inlined
def _blocks(event: Ints, receives: Bools, n: int, tables: Histories, room: Beliefs) -> int:
    """List the ranges of rows in which a pair's factor is the same, and return their number.

    With each come the meetings before infection and before being infectious, and the meeting at
    which the neighbour can be the infector, or −1.
    """
    found = y = passed = recent = 0
    while y <= n:
        while passed < len(event) and event[passed] < y:
            passed += 1
        least = tables.least_x[y]
        while recent < passed and not (receives[recent] and event[recent] + 1 >= least):
            recent += 1
        row, infected = tables.first_row[y], recent
        if recent == passed:
            after = event[passed] + 1 if passed < len(event) else n + 1
        else:
            after = y + 1
            for meeting in range(recent, passed):
                if receives[meeting]:
                    own = tables.first_row[y] + event[meeting] + 1 - least
                    found = _listed(room.blocks, found, row, own, y, infected, passed, -1)
                    row, infected = own + 1, meeting + 1
                    found = _listed(room.blocks, found, own, row, y, infected, passed, meeting)
        found = _listed(room.blocks, found, row, tables.first_row[after], y, infected, passed, -1)
        y = after
    return found


@inlined
def _listed(
    blocks: Ints, found: int, first: int, end: int, y: int, infected: int, passed: int, by: int
) -> int:
    block = blocks[found]
    block[_FIRST], block[_END], block[_Y] = first, end, y
    block[_INFECTED], block[_INFECTIOUS], block[_INFECTOR] = infected, passed, by
    return found + (first < end)


@inlined
def _tails(sends: Floats, silent: float, tails: Floats) -> None:
    """The weight that the neighbour does not transmit before each meeting."""
    tails[len(sends)] = silent
    for meeting in range(len(sends) - 1, -1, -1):
        tails[meeting] = tails[meeting + 1] + sends[meeting]


@inlined
def _factors(
    block: Ints, psi: Floats, sends: Floats, takes: Floats, tails: Floats, factor: Floats
) -> None:
    """The pair's factor in a block, by the number of meetings before recovery."""
    total, quiet = 0.0, 1.0
    for meeting in range(block[_INFECTED], block[_INFECTIOUS]):
        total += sends[meeting]
    for meeting in range(block[_INFECTIOUS], len(psi)):
        factor[meeting] = total + quiet * tails[meeting]
        total += quiet * (sends[meeting] + psi[meeting] * takes[meeting])
        quiet *= 1 - psi[meeting]
    factor[len(psi)] = total + quiet * tails[len(psi)]


@inlined
def _add_infector(
    block: Ints, event: Ints, direct: float, width: int, stacked: int, room: Beliefs
) -> int:
    """Count the neighbour among those that may infect the node in the block's one row."""
    y = block[_Y]
    hit, earlier = room.hit[block[_FIRST] * width + y :], room.hit_earlier[stacked:]
    begin = 0
    for count in range(block[_INFECTIOUS], len(event) + 1):
        end = (event[count] + 1 if count < len(event) else width) - y
        share = direct / (room.factor[count] + direct)
        part, saved = hit[begin:end], earlier[begin:end]
        for z in range(len(part)):
            saved[z] = part[z]
            part[z] += share * (1 - part[z])
        begin = end
    return int(stacked + width - y)


@inlined
def _exponentiate(n: int, tables: Histories, room: Beliefs) -> float:
    """Turn the corners into products, with the largest possible one as 1. Returns its logarithm."""
    width, largest, column = n + 1, -math.inf, room.line
    column[:width] = 0
    for y in range(width):
        for row in range(tables.first_row[y], tables.first_row[y + 1]):
            at, total = row * width, 0.0
            logs, one, other = room.weight[at:], tables.by_contact[at:], tables.from_outside[at:]
            for z in range(width):
                column[z] += logs[z]
                total += column[z]
                logs[z] = total if one[z] + other[z] > 0 else -math.inf
                largest = max(largest, logs[z])
    weight = room.weight[: tables.first_row[width] * width]
    for cell in range(len(weight)):
        weight[cell] = math.exp(weight[cell] - largest) if weight[cell] > -math.inf else 0.0
    return largest


@inlined
def _without_neighbour(block: Ints, event: Ints, width: int, rows: int, room: Beliefs) -> None:
    """Sum the block's posterior without the pair's factor, by the meetings before recovery."""
    y = block[_Y]
    line = room.line[: width - y]
    line[:] = 0
    low, high = block[_FIRST] + rows, block[_END] + rows
    while low < high:
        if low & 1:
            part = room.tree[low * width + y :]
            for z in range(len(line)):
                line[z] += part[z]
        if high & 1:
            part = room.tree[(high - 1) * width + y :]
            for z in range(len(line)):
                line[z] += part[z]
        low, high = (low + 1) >> 1, high >> 1
    begin = 0
    for count in range(block[_INFECTIOUS], len(event) + 1):
        end = (event[count] + 1 if count < len(event) else width) - y
        part, total = line[begin:end], 0.0
        for z in range(len(part)):
            total += part[z]
        room.mass[count], begin = total / room.factor[count], end


@inlined
def _without_infector(
    block: Ints,
    event: Ints,
    direct: float,
    width: int,
    stacked: int,
    tables: Histories,
    room: Beliefs,
) -> None:
    """As `_without_neighbour`, for the one row in which the neighbour may be the infector."""
    y, begin, infects = block[_Y], 0, 0.0
    at = block[_FIRST] * width + y
    for count in range(block[_INFECTIOUS], len(event) + 1):
        end = (event[count] + 1 if count < len(event) else width) - y
        weight, later = room.weight[at + begin : at + end], room.hit_later[at + begin :]
        by_contact = tables.by_contact[at + begin :]
        from_outside = tables.from_outside[at + begin :]
        earlier, inverse = room.hit_earlier[stacked + begin :], 1 / (room.factor[count] + direct)
        total, forced, share = 0.0, 0.0, direct * inverse
        for z in range(len(weight)):
            hit = earlier[z] + later[z] * (1 - earlier[z])
            total += weight[z] * (hit * by_contact[z] + (1 - hit) * from_outside[z])
            forced += weight[z] * by_contact[z]
            later[z] += share * (1 - later[z])
        room.mass[count], begin = total * inverse, end
        infects += forced * inverse
    room.infects[block[_INFECTOR]] += infects
