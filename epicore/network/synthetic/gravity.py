"""The choice of trading partners: large and near ones first."""

import numpy as np

from epicore.network.arrays import Floats, Ints
from epicore.network.synthetic.geography import KM_PER_DEGREE
from epicore.network.synthetic.holdings import Holdings

CELL_KM = 15.0
REACH_KM = 25.0


class Gravity:
    """Draws a partner at distance d with probability ∝ size / (1 + (d / REACH_KM)²)².

    Distances are those between the cells of a grid. A draw picks a cell and then a holding in it,
    so that no table grows with the square of the number of holdings.
    """

    def __init__(self, rng: np.random.Generator, holdings: Holdings) -> None:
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
