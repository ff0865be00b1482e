"""Who sells to whom: large and near partners first.

A state's core is strongly connected by construction, and its other edges lie on no cycle within
the state. The core is therefore exactly the state's giant strongly connected component.
"""

import numpy as np

from epicore.network.arrays import Floats, Ints
from epicore.network.synthetic.geography import KM_PER_DEGREE
from epicore.network.synthetic.holdings import BUYERS, CORE, SELLERS, HoldingArrays, Role
from epicore.network.synthetic.states import STATES, FederalState

Edges = tuple[Ints, Ints]
"""The sources and the targets."""

MAX_ROUNDS = 30
CELL_KM = 15.0
REACH_KM = 25.0


class Gravity:
    """Draws a partner at distance d with probability ∝ size / (1 + (d / REACH_KM)²)².

    Distances are those between the cells of a grid. A draw picks a cell and then a holding in it,
    so that no table grows with the square of the number of holdings.
    """

    def __init__(self, rng: np.random.Generator, holdings: HoldingArrays) -> None:
        self.rng = rng
        self.size = holdings.size
        x, y = (holdings.place * KM_PER_DEGREE // CELL_KM).astype(np.int64).T
        rows = int(y.max()) + 1
        cells, self.cell = np.unique(x * rows + y, return_inverse=True)
        squared = sum(np.subtract.outer(along, along) ** 2 for along in np.divmod(cells, rows))
        self.attraction: Floats = (1 + np.asarray(squared) * (CELL_KM / REACH_KM) ** 2) ** -2.0

    def anywhere(self, candidates: Ints, count: int) -> Ints:
        """`count` candidates, with replacement, by size alone and in the candidates' order."""
        size = self.size[candidates]
        return np.repeat(candidates, self.rng.multinomial(count, size / size.sum()))

    def near(self, choosers: Ints, candidates: Ints) -> Ints:
        """One of the candidates for each chooser, which may be the chooser itself."""
        if len(choosers) == 0:
            return choosers
        candidates = candidates[np.argsort(self.cell[candidates].astype(np.int16), kind="stable")]
        cells, starts = np.unique(self.cell[candidates], return_index=True)
        size = self.size[candidates]
        mass = np.add.reduceat(size, starts)
        homes, home = np.unique(self.cell[choosers], return_inverse=True)
        pull = self.attraction[np.ix_(homes, cells)] * mass
        cell = self._within(pull.ravel(), np.arange(len(homes)) * len(cells), home) % len(cells)
        return candidates[self._within(size, starts, cell)]

    def _within(self, weight: Floats, starts: Ints, group: Ints) -> Ints:
        """A position from each listed group, by weight. Group g begins at `starts[g]`."""
        stops = np.append(starts[1:], len(weight))
        cumulative = np.append(0, np.cumsum(weight))
        drawn = self.rng.uniform(cumulative[starts][group], cumulative[stops][group])
        found: Ints = np.minimum(np.searchsorted(cumulative, drawn, side="right"), stops[group]) - 1
        return found


def _joined(*batches: Edges) -> Edges:
    """The edges of several batches, without repeats and self-loops."""
    source, target = (np.concatenate(end) for end in zip(*batches, strict=True))
    keys = np.sort((source.astype(np.int64) << 32 | target)[source != target])
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)


def core_edges(gravity: Gravity, holdings: HoldingArrays, state: FederalState, count: int) -> Edges:
    """A ring of traders, a route to and from it for every core farm, and more edges up to `count`.

    A core of a few holdings can stay short of `count`, because it has few likely pairs.
    """
    traders, farms = holdings.of(state, Role.TRADER), holdings.of(state, Role.CORE_FARM)
    lon, lat = holdings.place[traders].T
    bands = np.floor(2 * lat)
    ring = traders[np.lexsort((np.where(bands % 2, lon, -lon), bands))]
    routes = [(ring, np.roll(ring, 1))]
    joined = traders
    # Each wave of farms buys from and sells to holdings that are strongly connected already.
    for wave in np.array_split(farms, 8):
        routes += [(wave, gravity.near(wave, joined)), (gravity.near(wave, joined), wave)]
        joined = np.concatenate([joined, wave])
    edges = _joined(*routes)
    for _ in range(MAX_ROUNDS):
        if len(edges[0]) >= count:
            break
        sellers = gravity.anywhere(joined, count - len(edges[0]))
        edges = _joined(edges, (sellers, gravity.near(sellers, joined)))
    return edges


def outer_edges(
    gravity: Gravity, holdings: HoldingArrays, state: FederalState, count: int
) -> Edges:
    """About `count` edges along supplier → core → fattener → slaughterhouse.

    An edge may skip stages. Every holding outside the core gets at least one.
    """
    suppliers = holdings.of(state, Role.SUPPLIER)
    fatteners = holdings.of(state, Role.FATTENER)
    slaughterhouses = holdings.of(state, Role.SLAUGHTERHOUSE)
    sellers = holdings.of(state, *SELLERS)
    spare = max(count - len(suppliers) - len(fatteners) - len(slaughterhouses), 0)
    selling = np.concatenate([suppliers, gravity.anywhere(suppliers, spare // 5)])
    buying = np.concatenate([fatteners, gravity.anywhere(fatteners, spare // 5)])
    culling = gravity.anywhere(sellers, 3 * spare // 5)
    return _joined(
        (selling, gravity.near(selling, holdings.of(state, *CORE, Role.FATTENER))),
        (gravity.near(buying, holdings.of(state, *CORE, Role.SUPPLIER)), buying),
        (culling, gravity.near(culling, slaughterhouses)),
        (gravity.near(slaughterhouses, sellers), slaughterhouses),
    )


def import_edges(
    gravity: Gravity, holdings: HoldingArrays, state: FederalState, count: int
) -> Edges:
    """About `count` edges into the state from the others."""
    abroad = (holdings.state != STATES.index(state)) & (holdings.role != Role.SLAUGHTERHOUSE)
    buyers = gravity.anywhere(holdings.of(state, *BUYERS), count)
    return _joined((gravity.near(buyers, np.flatnonzero(abroad)), buyers))
