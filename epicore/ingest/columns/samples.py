"""A sample of every column's cells, for judging columns whose names do not tell enough."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise

NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
DATE = re.compile(
    r"(?:\w+\.?,? )?(?:\d{1,4}([-/.])\w{1,9}\1\d{1,4}|\d\d?[ .]*[^\W\d]{3,9}[ .]*\d{2,4}"
    r"|[^\W\d]{3,9}\.? \d\d?,? \d{4}|(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))"
    r"(?:[ T_:,].*)?"
)
TIME_OF_DAY = re.compile(r"(?i)(?:[01]?\d|2[0-4])[:h][0-5]\d(?::[0-5]\d(?:[.,]\d+)?)? *(?:[ap]m)?")
UNIX = re.compile(r"(?:[5-9]|[1-3]\d|4[01])\d{8}(?:\d{3}){0,3}(?:\.\d+)?")
YEAR = re.compile(r"(?:19|20)\d\d(?:\.0)?")

Rows = list[list[str]]

FEWEST_ROWS = 20
"""Fewer rows than this are no evidence of what a column holds."""
_OPENING = 3000  # rows
_NEARLY_ALL = 0.9


class Sample:
    """Evenly spaced rows, which are read only when a column is asked for."""

    def __init__(self, read: Callable[..., Rows], most: int, missing: Iterable[str]) -> None:
        """`read` gives up to so many rows, which are evenly spaced or else the first ones."""
        self._read, self._most, self._missing = read, most, {"", *missing}

    @cached_property
    def rows(self) -> Rows:
        return self._read(self._most, True)

    @cached_property
    def opening(self) -> Rows:
        """The first rows, which show the repeats that evenly spaced ones would miss."""
        return self._read(_OPENING, False)

    def column(self, position: int) -> list[str]:
        """The column's cells, without the missing ones."""
        return [row[position] for row in self.rows if row[position] not in self._missing]

    def distinct(self, position: int) -> int:
        return len(set(self.column(position)))

    def holds(self, position: int, *patterns: re.Pattern[str]) -> bool:
        """Whether the column has cells, and nearly all match one of the patterns."""
        cells = self.column(position)
        fitting = sum(any(pattern.fullmatch(cell) for pattern in patterns) for cell in cells)
        return bool(cells) and fitting >= _NEARLY_ALL * len(cells)

    def numbers(self, position: int) -> list[float]:
        """The column's numbers, or none if it does not hold numbers."""
        if not self.holds(position, NUMBER):
            return []
        cells = filter(NUMBER.fullmatch, self.column(position))
        return [float(cell.replace(",", ".")) for cell in cells]

    def ascends(self, position: int) -> bool:
        """Whether the column holds numbers that vary and nearly never fall."""
        numbers = self.numbers(position)
        falls = sum(later < earlier for earlier, later in pairwise(numbers))
        return len(set(numbers)) > 2 and falls <= 0.01 * len(numbers)

    def overlap(self, one: int, other: int) -> float:
        """The share of two columns' distinct values that both have."""
        first, second = set(self.column(one)), set(self.column(other))
        return len(first & second) / max(len(first | second), 1)
