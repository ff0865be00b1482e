"""The synthetic year, from holdings to partners to dated movements."""

from collections.abc import Iterator
from functools import partial
from numbers import Integral, Real

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.network.arrays import Floats, Ints
from epicore.network.synthetic import partners, schedule
from epicore.network.synthetic.country import Country
from epicore.network.synthetic.holdings import HoldingArrays, settle
from epicore.network.synthetic.states import ANIMALS, MOVEMENTS, STATES

MIN_SCALE = 0.005
MAX_SCALE = 10
MOVEMENTS_PER_EDGE = 3.2
"""The mean number of movements on an edge outside the cores."""
CORE_HEAD_COUNT = 3.0
"""The mean number of animals in a movement within a core."""
MAX_HEAD_COUNT = 300


def generate_country(scale: float = 1.0, seed: int = 1) -> Country:
    """Make up a year of German cattle trade, to try epicore without real data.

    Parameters
    ----------
    scale : float, default 1.0
        A factor from 0.005 to 10 on the numbers of holdings, movements and animals. At 1 they are
        those of the 2010 network of [1]_: 183,454 holdings, 3.2 million movements and 13.4 million
        animals.
    seed : int, default 1
        The seed of the random numbers, from 0 up. The same scale and seed give the same country.

    Returns
    -------
    Country
        The holdings and their movements.

    Raises
    ------
    InputError
        If `scale` or `seed` is out of range.

    References
    ----------
    .. [1] A. Koher, H. H. K. Lentz, J. P. Gleeson and P. Hövel, "Contact-based model for epidemic
       spreading on temporal networks", Phys. Rev. X 9, 031017 (2019).

    Examples
    --------
    >>> generate_country(scale=0.01).holdings.height
    1835
    """
    if not (isinstance(scale, Real) and MIN_SCALE <= float(scale) <= MAX_SCALE):
        raise InputError(
            f"scale must be a number from {MIN_SCALE} to {MAX_SCALE}, not {scale!r}. "
            "Use 1 for a country the size of Germany, or 0.1 for a quick one."
        )
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}. Use 1, say.")
    rng = np.random.default_rng(int(seed))
    holdings = settle(rng, float(scale))
    dated = pl.concat(_trade(rng, holdings, float(scale))).sort("day", "source", "target")
    table = holdings.to_polars()
    dates = np.datetime64(schedule.FIRST_DAY) + np.arange(schedule.DAYS)
    movements = {
        "date": pl.Series(dates).gather(dated["day"]),
        "source": table["holding"].gather(dated["source"]),
        "target": table["holding"].gather(dated["target"]),
        "animals": dated["animals"],
    }
    return Country(table, pl.DataFrame(movements))


def _trade(
    rng: np.random.Generator, holdings: HoldingArrays, scale: float
) -> Iterator[pl.DataFrame]:
    """For each state the trade within its core, the rest of its own trade, and its imports."""
    weekday = schedule.usual_weekdays(rng, len(holdings.size))
    move = partial(_movements, rng, holdings, weekday)
    cores = [state.core_at(scale) for state in STATES]
    contacts = np.array([core.contacts for core in cores])
    population = np.bincount(holdings.state)
    movements = _budget(MOVEMENTS * scale, contacts, population)
    animals = _budget(ANIMALS * scale, np.rint(CORE_HEAD_COUNT * contacts).astype(int), population)
    gravity = partners.Gravity(rng, holdings)
    stage = rng.random(len(holdings.size))
    for state, core, moved, heads in zip(STATES, cores, movements, animals, strict=True):
        if core.nodes:
            edges = partners.core_edges(gravity, holdings, state, core.edges)
            # Animals mostly move on to a later stage of production, unless circulation is high.
            onward = stage[edges[0]] < stage[edges[1]]
            yield move(edges, moved[0], heads[0], np.where(onward, 1.0, state.circulation))
        for part, choose in enumerate((partners.outer_edges, partners.import_edges), start=1):
            edges = choose(gravity, holdings, state, round(moved[part] / MOVEMENTS_PER_EDGE))
            yield move(edges, moved[part], heads[part])


def _budget(total: float, core: Ints, population: Ints) -> Ints:
    """For each state the (core, outer, imported) part of `total` that gives it its home share.

    The outer parts are proportional to the states' numbers of holdings.
    """
    home_share = np.array([state.home_share for state in STATES])
    outer = population * (total - (core / home_share).sum()) / (population / home_share).sum()
    imported = (core + outer) * (1 / home_share - 1)
    parts: Ints = np.rint(np.column_stack([core, outer, imported])).astype(np.int64)
    return parts


def _movements(
    rng: np.random.Generator,
    holdings: HoldingArrays,
    weekday: Ints,
    edges: partners.Edges,
    movements: int,
    animals: int,
    emphasis: Floats | float = 1.0,
) -> pl.DataFrame:
    """Share movements and animals among edges. `emphasis` is a factor on each edge's share.

    Large partners trade more often and in larger lots, on the smaller one's usual weekday.
    """
    source, target = edges
    smaller = np.where(holdings.size[source] <= holdings.size[target], source, target)
    bulk = holdings.size[smaller] ** 0.25 * emphasis
    loyalty = bulk * rng.lognormal(sigma=1.4, size=len(source))
    counts = deal(rng, movements, loyalty, schedule.MAX_DAYS_PER_EDGE)
    edge, day = schedule.trading_days(rng, counts, weekday[smaller])
    lot = (bulk * rng.lognormal(sigma=0.8, size=len(source)))[edge]
    heads = deal(rng, animals, lot * rng.lognormal(size=len(edge)), MAX_HEAD_COUNT)
    ends = {"source": source[edge], "target": target[edge]}
    return pl.DataFrame({"day": day, **ends, "animals": heads.astype(np.int32)})


def deal(rng: np.random.Generator, total: int, weight: Floats, most: int) -> Ints:
    """Random parts from 1 to `most`, whose excess over 1 is proportional to `weight`.

    They add up to `total`, or to the nearest sum that those limits allow.
    """
    parts = np.ones(len(weight), dtype=np.int64)
    left = min(total, most * len(parts)) - len(parts)
    while left > 0:
        room = np.flatnonzero(parts < most)
        parts[room] += rng.multinomial(left, weight[room] / weight[room].sum())
        left = int((parts - most).clip(min=0).sum())
        parts = parts.clip(max=most)
    return parts
