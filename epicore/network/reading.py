"""How a network was read from its files, and what is in doubt about that."""

from dataclasses import dataclass, field
from typing import Any

from epicore.findings import Finding
from epicore.network.clock import Clock
from epicore.network.durations import DAY, HOUR, as_setting

AS_RECORDED, BYPASSED = "as recorded", "bypassed"
"""The two readings of markets: as farms that stay infected, and as places that are passed."""
READINGS = {AS_RECORDED: "with markets as farms", BYPASSED: "with markets bypassed"}

_FEW_READINGS = 1000
_SMALL_PART = 0.05  # of the period
_MANY_INFECTIONS = 2000  # infectious times that fit into one period


@dataclass(frozen=True)
class Doubt:
    """A sign that the files mean something else than was read, which could change the answer."""

    kind: str
    """Such as "direction", "step", "unused_column" or "placeholder"."""
    message: Finding
    """The evidence, and the setting that settles it. The reader gives a `Finding`."""
    settings: dict[str, Any] = field(default_factory=dict, hash=False)
    """The settings that would read the files in the other likely way, if there is one."""


@dataclass(frozen=True)
class Reading:
    """What the reader learnt beyond the contacts and the clock."""

    weight: str = "records"
    """What a weight counts: "animals", "records", or "units" of a column of unknown meaning."""
    doubts: tuple[Doubt, ...] = ()
    grid: int | None = None
    """The spacing of the numeric times, if no step was given and a step is therefore 1."""
    animals: Any = field(default=None, compare=False, repr=False)
    """A Polars frame of step, source, target, weight and animal, if rows name the animal."""
    first_step: int = 0
    """The step of `animals` at which the network begins."""

    def step_doubt(self, clock: Clock, mu: float) -> Doubt | None:
        """The doubt that a recovery probability per step was meant for a longer step."""
        if self.grid is None or mu <= 0:
            return None
        steps, seconds = 1 / mu, clock.step_seconds
        if seconds is not None and seconds >= DAY:
            return None
        brief = steps < _SMALL_PART * clock.period
        timed = seconds is not None
        facts = {"length": clock.duration(1) if timed else "1", "infectious": clock.duration(steps)}
        # Weekly records that are dated in days are common, and right as they are.
        if self.grid not in (1, 7) and brief and steps < _FEW_READINGS * self.grid:
            step = self.grid if seconds is None else as_setting(self.grid * seconds)
            finding = Finding("step_on_grid", grid=self.grid, step=step, timed=timed, **facts)
            return Doubt("step", finding, {"step": step})
        if seconds is not None and brief and steps * seconds < HOUR:
            span = clock.duration(clock.period)
            return Doubt("step", Finding("step_below_hour", span=span, **facts), {"step": "1d"})
        if seconds is None and clock.period > _MANY_INFECTIONS * steps:
            return Doubt("step", Finding("step_like_seconds", units=clock.period, **facts))
        return None


def beta_unit(weight: str, weighting: str) -> str:
    """The unit of β, such as "per animal moved", given what a weight counts."""
    if weighting == "none" or weight == "records":
        return "per contact"
    return "per animal moved" if weight == "animals" else "per unit of weight"
