"""The tables from which the kernels move cases through the stages of a disease."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epicore.models.disease import Course
from epicore.models.kernels.stages.powers import Powers, Width
from epicore.network.arrays import Floats, Ints
from epicore.network.memory import require_room

_MOST_BITS = 16
_TABLE_BYTES = 64e6
_MOST_IN_REGISTERS, _MOST_FIXED_IN_REGISTERS = 64, 16


@dataclass(frozen=True, eq=False)
class StageTables:
    """Powers of Q for gaps of up to `longest` steps."""

    course: Course
    longest: int

    @property
    def width(self) -> Width:
        size = self.course.all_stages
        is_fixed = self.scaled[0].is_fixed
        is_usual = size <= (_MOST_FIXED_IN_REGISTERS if is_fixed else _MOST_IN_REGISTERS)
        is_usual &= len(self.leaving[0]) == self._digits[1] == 1
        return (0,) * (1 if not is_usual else size if size <= 2 else -(-size // 4) * 4)

    @cached_property
    def leaving(self) -> tuple[Floats, Ints]:
        """The chances to leave the stages, by distinct infectious period, and each node's row."""
        course, (first, row) = self.course, self._distinct
        chances = np.repeat(course.leaving.ravel()[first, None], course.all_stages, axis=1)
        chances[:, : course.latent_stages] = course.leaving_latent
        return chances, row

    @cached_property
    def _distinct(self) -> tuple[Ints, Ints]:
        """A node with each of the infectious periods, and the number of each node's period."""
        _, first, row = np.unique(self.course.mu, return_index=True, return_inverse=True)
        return first, row.ravel()

    @cached_property
    def scaled(self) -> tuple[Powers, Floats]:
        """Each power divided by its largest value, and the logarithm of that value."""
        (chances, row), size = self.leaving, self.course.all_stages
        bits, levels = self._digits
        table = np.zeros((len(chances), levels, 2**bits, size, size))
        logs = np.zeros(table.shape[:3])
        stage = np.arange(size)
        power = np.zeros((len(chances), size, size))
        own = self.course.latent_stages + self.course.own_stages.ravel()[self._distinct[0], None]
        onward = chances[:, :-1] * (stage[1:] < own)
        power[:, stage, stage], power[:, stage[:-1], stage[1:]] = 1 - chances, onward
        power_log = _normalise(power)
        table[:, :, 0] = np.eye(size)
        for level in range(levels):
            for known in 2 ** np.arange(bits):  # `power` doubles the entries that are known
                new = table[:, level, known : 2 * known]
                np.matmul(table[:, level, :known], power[:, None], out=new)
                added = power_log[:, None] + _normalise(new)
                logs[:, level, known : 2 * known] = logs[:, level, :known] + added
                power = power @ power
                power_log = 2 * power_log + _normalise(power)
        entries = table.reshape(-1, size, size)
        used = np.column_stack([entries.diagonal(by, 1, 2).any(axis=1) for by in stage])
        band = np.column_stack([used.argmax(axis=1), size - 1 - used[:, ::-1].argmax(axis=1)])
        band[~used.any(axis=1)] = size, 0
        first = row * levels * 2**bits if len(chances) > 1 else row[:0]
        powers = Powers(
            entries.ravel(),
            band,
            first,
            bits,
            size,
            self.course.latent_stages,
            bool((chances == 1).all() and (own == size).all()),
        )
        return powers, logs.ravel()

    @cached_property
    def powers(self) -> Powers:
        powers, logs = self.scaled
        table = aligned(len(powers.table)).reshape(len(logs), -1)
        np.multiply(powers.table.reshape(table.shape), np.exp(logs)[:, None], out=table)
        table[table < 1e-290] = 0  # subnormal numbers are slow
        return powers._replace(table=table.ravel())

    @cached_property
    def padded(self) -> Powers:
        """`powers`, with each entry filled up with zeros to the `width`."""
        size, width = self.course.all_stages, len(self.width)
        if width <= size:
            return self.powers
        entries = self.powers.table.reshape(-1, size, size)
        table = aligned(len(entries) * width**2).reshape(-1, width, width)
        table[:] = 0
        table[:, :size, :size] = entries
        return self.powers._replace(table=table.ravel())

    @cached_property
    def _digits(self) -> tuple[int, int]:
        """The bits of a digit and the number of digits: as few digits as a small table allows."""
        length, size = self.longest.bit_length(), self.course.all_stages
        for bits in range(min(length, _MOST_BITS), 0, -1):
            levels = -(-length // bits)
            needed = 8 * len(self.leaving[0]) * levels * 2**bits * size**2
            if needed <= _TABLE_BYTES:
                break
        require_room(
            2 * needed,
            f"The tables for {size:,} stages and {len(self.leaving[0]):,} infectious periods",
            "Give fewer stages, or round the infectious periods to fewer values.",
        )
        return bits, levels


def aligned(size: int) -> Floats:
    """An empty array that starts at a cache line, so that fewer rows straddle two."""
    room = np.empty(size + 7)
    return room[-room.ctypes.data % 64 // 8 :][:size]


def _normalise(matrices: Floats) -> Floats:
    """Divide each matrix by its largest value, and return the logarithms of those values."""
    largest = matrices.max(axis=(-2, -1))
    matrices /= np.where(largest > 0, largest, 1)[..., None, None]
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(largest))
