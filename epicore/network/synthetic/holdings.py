"""The holdings: their state, place, size and role in their own state's trade."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import polars as pl
from scipy.special import ndtri

from epicore.network.arrays import Floats, Ints
from epicore.network.synthetic.geography import scatter
from epicore.network.synthetic.states import HOLDINGS, STATES, FederalState

TRADERS_PER_CORE_NODE = 0.015
SLAUGHTERHOUSES_PER_HOLDING = 0.008
FATTENERS_PER_OUTER_FARM = 0.25


class Role(IntEnum):
    TRADER = 0
    CORE_FARM = 1
    SUPPLIER = 2
    """A farm that buys nothing in its own state."""
    FATTENER = 3
    """A farm that sells only for slaughter in its own state."""
    SLAUGHTERHOUSE = 4


CORE = (Role.TRADER, Role.CORE_FARM)
SELLERS = (*CORE, Role.SUPPLIER, Role.FATTENER)
BUYERS = (*CORE, Role.FATTENER, Role.SLAUGHTERHOUSE)
TYPES = ("trader", "farm", "farm", "farm", "slaughterhouse")


@dataclass(frozen=True)
class HoldingArrays:
    """One entry for each holding, sorted by state and role."""

    state: Ints
    """Position in `STATES`."""
    role: Ints
    place: Floats
    """Rows of (longitude, latitude)."""
    size: Floats
    """How strongly it attracts trading partners. The mean farm has 1."""

    def of(self, state: FederalState, *roles: Role) -> Ints:
        """The positions of the state's holdings with one of the roles."""
        number = STATES.index(state)
        start, stop = np.searchsorted(self.state, [number, number + 1])
        return np.flatnonzero(np.isin(self.role[start:stop], roles)) + int(start)

    def to_polars(self) -> pl.DataFrame:
        table = pl.DataFrame(
            {
                "state": pl.Series([state.code for state in STATES]).gather(self.state),
                "type": pl.Series(TYPES).gather(self.role),
                "lon": self.place[:, 0].round(4),
                "lat": self.place[:, 1].round(4),
            }
        )
        number = pl.int_range(1, pl.len() + 1).over("state").cast(pl.String).str.zfill(6)
        return table.select(pl.format("SYN-{}-{}", "state", number).alias("holding"), pl.all())


def settle(rng: np.random.Generator, scale: float) -> HoldingArrays:
    """`HOLDINGS * scale` holdings. Every state has a supplier, a fattener and a slaughterhouse."""
    cores = np.array([state.core_at(scale).nodes for state in STATES])
    spare = np.array([1000 * state.holdings - state.core.nodes for state in STATES])
    total = round(HOLDINGS * scale) - int(cores.sum()) - 3 * len(STATES)
    # Rounding the running total keeps each state's part within 1 of its share.
    outer = 3 + np.diff(np.rint(np.cumsum(spare) / spare.sum() * total).astype(np.int64), prepend=0)
    roles, places, sizes = [], [], []
    for state, core, rest in zip(STATES, cores.tolist(), outer.tolist(), strict=True):
        traders = min(max(round(TRADERS_PER_CORE_NODE * core), 1), core)
        slaughterhouses = max(round(SLAUGHTERHOUSES_PER_HOLDING * (core + rest)), 1)
        fatteners = max(round(FATTENERS_PER_OUTER_FARM * (rest - slaughterhouses)), 1)
        suppliers = rest - slaughterhouses - fatteners
        counts = [traders, core - traders, suppliers, fatteners, slaughterhouses]
        roles.append(np.repeat(np.arange(len(Role)), counts))
        places.append(scatter(rng, state.code, core + rest))
        sizes += [
            _lognormal(rng, traders, 1.0) * state.circulation / TRADERS_PER_CORE_NODE,
            *(_lognormal(rng, count, 0.9) for count in counts[1:-1]),
            _lognormal(rng, slaughterhouses, 1.6) * 0.2 / SLAUGHTERHOUSES_PER_HOLDING,
        ]
    return HoldingArrays(
        state=np.repeat(np.arange(len(STATES)), cores + outer),
        role=np.concatenate(roles),
        place=np.concatenate(places),
        size=np.concatenate(sizes),
    )


def _lognormal(rng: np.random.Generator, count: int, sigma: float) -> Floats:
    """Shuffled quantiles with mean 1. Unlike draws, they give every seed the same largest hub."""
    values: Floats = np.exp(sigma * ndtri((rng.permutation(count) + 0.5) / max(count, 1)))
    return values / values.mean() if count else values
