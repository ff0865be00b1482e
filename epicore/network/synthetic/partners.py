"""Who sells to whom.

A state's core is strongly connected by construction, and its other edges lie on no cycle within
the state. The core is therefore exactly the state's giant strongly connected component.
"""

from dataclasses import dataclass

import numpy as np

from epicore.network.arrays import Ints
from epicore.network.synthetic.gravity import Gravity
from epicore.network.synthetic.holdings import BUYERS, CORE, SELLERS, Holdings, Role
from epicore.network.synthetic.states import STATES, State

MAX_ROUNDS = 30


@dataclass(frozen=True)
class Edges:
    """Distinct pairs of different holdings."""

    source: Ints
    target: Ints

    @classmethod
    def joining(cls, *batches: tuple[Ints, Ints]) -> "Edges":
        """The edges of several (sources, targets), without repeats and self-loops."""
        source, target = (np.concatenate(end) for end in zip(*batches, strict=True))
        keys = np.sort((source.astype(np.int64) << 32 | target)[source != target])
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return cls((keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32))

    def __len__(self) -> int:
        return len(self.source)


def core_edges(gravity: Gravity, holdings: Holdings, state: State, count: int) -> Edges:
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
    edges = Edges.joining(*routes)
    for _ in range(MAX_ROUNDS):
        if len(edges) >= count:
            break
        sellers = gravity.anywhere(joined, count - len(edges))
        more = sellers, gravity.near(sellers, joined)
        edges = Edges.joining((edges.source, edges.target), more)
    return edges


def outer_edges(gravity: Gravity, holdings: Holdings, state: State, count: int) -> Edges:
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
    return Edges.joining(
        (selling, gravity.near(selling, holdings.of(state, *CORE, Role.FATTENER))),
        (gravity.near(buying, holdings.of(state, *CORE, Role.SUPPLIER)), buying),
        (culling, gravity.near(culling, slaughterhouses)),
        (gravity.near(slaughterhouses, sellers), slaughterhouses),
    )


def import_edges(gravity: Gravity, holdings: Holdings, state: State, count: int) -> Edges:
    """About `count` edges into the state from the others."""
    abroad = (holdings.state != STATES.index(state)) & (holdings.role != Role.SLAUGHTERHOUSE)
    buyers = gravity.anywhere(holdings.of(state, *BUYERS), count)
    return Edges.joining((gravity.near(buyers, np.flatnonzero(abroad)), buyers))
