"""Lasting numbers for identifiers, so that cached rows load without looking up their text."""

import numpy as np
import polars as pl

from epicore.network.arrays import Ints
from epicore.network.codes import IDENTIFIER, distinct_codes


class Vocabulary:
    """A list of identifiers in which each keeps its position from run to run."""

    def __init__(self, identifiers: pl.Series) -> None:
        self._identifiers = identifiers.cast(IDENTIFIER).rechunk()
        self._used = np.zeros(len(identifiers), dtype=bool)
        self._position = np.zeros(0, dtype=np.int64)  # by code, or -1
        known = self._identifiers.is_not_null().arg_true().to_numpy()
        codes = self._with_room(self._identifiers.drop_nulls())
        self._position[codes] = known

    def numbers(self, cells: pl.Series) -> pl.Series:
        """The position of each coded identifier. New ones are added to the list."""
        found = distinct_codes(cells)
        codes = self._with_room(found)
        new = self._position[codes] < 0
        self._position[codes[new]] = len(self._identifiers) + np.arange(new.sum())
        self._identifiers = pl.concat([self._identifiers, found.filter(new)], rechunk=True)
        self._used = np.append(self._used, np.zeros(new.sum(), dtype=bool))
        self._used[self._position[codes]] = True
        positions = pl.Series(cells.name, self._position.astype(np.uint32))
        return positions.gather(cells.to_physical())

    def identifiers(self, numbers: pl.Series) -> pl.Series:
        """The coded identifier at each position."""
        self._used[numbers.drop_nulls().to_numpy()] = True
        return self._identifiers.gather(numbers).alias(numbers.name)

    def in_use(self) -> pl.Series:
        """The list as text, with null for each identifier that nobody has asked for."""
        text = self._identifiers.cast(pl.String)
        return pl.select(identifier=pl.when(pl.Series(self._used)).then(text)).to_series()

    def _with_room(self, values: pl.Series) -> Ints:
        """The values' codes, for each of which the table of positions then has a place."""
        codes = values.to_physical().to_numpy()
        lacking = int(codes.max(initial=0)) + 1 - len(self._position)
        if lacking > 0:
            self._position = np.append(self._position, np.full(lacking, -1))
        return codes
