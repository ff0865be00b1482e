"""The steps at which a result is recorded."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from epicore.errors import InputError
from epicore.models.parameters import one_or_more, whole_number
from epicore.network.arrays import Ints
from epicore.network.clock import Clock, Moment, Span


@dataclass(frozen=True, eq=False)
class Timeline:
    """Every step, the steps `at`, or `points` evenly spaced ones, up to `steps` or to the end."""

    steps: int | None
    at: Ints | None
    points: int | None

    @classmethod
    def checked(
        cls,
        clock: Clock,
        steps: Moment | Span | None,
        at: Iterable[Moment | Span] | None,
        points: int | None,
    ) -> "Timeline":
        steps = None if steps is None else clock.steps_until(steps, "steps")
        if at is None:
            return cls(steps, None, None if points is None else whole_number("points", points, 2))
        if points is not None:
            raise InputError("Give either at or points, not both.")
        if not (given := [clock.steps_until(moment, "at") for moment in one_or_more(at)]):
            raise InputError("at must list at least one step, as in at=[0, 100].")
        if steps is not None and max(given) > steps:
            raise InputError(f"at asks for step {max(given):,}, but steps is {steps:,}.")
        return cls(max(given), np.unique(given), None)

    def count(self, end: float) -> float:
        """How many steps are recorded if the outbreak is followed to `end`."""
        if self.at is not None:
            return len(self.at)
        return min(end + 1, self.points or np.inf)

    def recorded(self, find_end: Callable[[], int], require: Callable[[float], None]) -> Ints:
        """The steps. `require` is told their number before they are allocated."""
        end = find_end() if self.steps is None else self.steps
        require(self.count(end))
        if self.at is not None:
            return self.at
        return np.linspace(0, end, int(self.count(end))).round().astype(np.int64)
