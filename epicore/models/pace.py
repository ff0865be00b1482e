"""Saying how long work will take, once it is clear that it is long."""

import logging
from collections.abc import Iterator, Sequence
from math import ceil
from time import monotonic
from typing import TypeVar

from epicore.network.durations import spell_amount

Item = TypeVar("Item")

_TELLING, _LONG, _AGAIN = 3.0, 30.0, 600.0  # seconds

# Without any configuration, Python writes a warning to standard error, and so to a run's log.
_log = logging.getLogger("epicore.pace")


class Pace:
    """If the rest would take long at the pace so far, the log says so, and again now and then.

    The pace is measured from the first report, before which a kernel may have been compiled.
    """

    def __init__(self, what: str) -> None:
        self.what = what
        self._first: tuple[float, float] | None = None
        self._due = _TELLING

    def reached(self, share: float) -> None:
        """Report the share of the work that is done."""
        now = monotonic()
        since, before = self._first = self._first or (now, share)
        if (spent := now - since) <= self._due or share <= before:
            return
        if (left := spent * (1 - share) / (share - before)) > _LONG:
            self._due = spent + _AGAIN
            minutes = spell_amount(ceil(round(left / 60, 6)), "minute")
            _log.warning("%s may take another %s.", self.what, minutes)


def paced(items: Sequence[Item], what: str) -> Iterator[Item]:
    """The items, under a `Pace`."""
    pace = Pace(what)
    for done, item in enumerate(items, 1):
        yield item
        pace.reached(done / len(items))
