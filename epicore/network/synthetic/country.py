"""The synthetic country as tables, as a network and as files."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from epicore.errors import InputError
from epicore.network.clock import Clock
from epicore.network.synthetic.schedule import DAYS, FIRST_DAY
from epicore.network.temporal import TemporalNetwork

README = """\
SYNTHETIC DATA

epicore generated these files from random numbers. No holding, place or movement in them is real,
and results computed from them say nothing about the risk in any real state.

synthetic_holdings.csv   {holdings:,} holdings: holding, state, type, lon, lat
synthetic_movements.csv  {movements:,} cattle movements: date, source, target, animals

Their proportions follow the summary of German cattle trade in 2010 in Koher, Lentz, Gleeson and
Hoevel, arXiv:1811.05809.
"""


@dataclass(frozen=True, eq=False, repr=False)
class Country:
    """A synthetic year of cattle trade.

    Make one with `generate_country`.

    Attributes
    ----------
    holdings : polars.DataFrame
        The columns holding, state, type (farm, trader or slaughterhouse), lon and lat (in degrees),
        sorted by holding.
    movements : polars.DataFrame
        The columns date, source, target and animals, sorted by date, with one row for each contact.
    """

    holdings: pl.DataFrame
    movements: pl.DataFrame

    def network(self, state: str | None = None) -> TemporalNetwork:
        """Build the network of the whole country, or of one state.

        Parameters
        ----------
        state : str, optional
            The code of a state, such as "BY". By default the whole country.

        Returns
        -------
        TemporalNetwork
            The holdings and the contacts between them. A step is a day, counted from 1 January,
            and a weight is a number of animals.

        Raises
        ------
        InputError
            If there is no such state.
        """
        if state is None:
            return self._whole
        codes = self.holdings["state"].unique().sort().to_list()
        if state not in codes:
            raise InputError(f"There is no state {state!r}. Use one of {', '.join(codes)}.")
        return self._whole.restrict((self.holdings["state"] == state).to_numpy())

    def write(self, folder: Path) -> None:
        """Write synthetic_movements.csv, synthetic_holdings.csv and README.txt.

        Parameters
        ----------
        folder : path-like
            Where to write them. It is made if it does not exist.

        Raises
        ------
        InputError
            If the folder cannot be written to.
        """
        folder = Path(folder)
        readme = README.format(holdings=self.holdings.height, movements=self.movements.height)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "README.txt").write_text(readme, encoding="utf-8")
            self.holdings.write_csv(folder / "synthetic_holdings.csv")
            self.movements.write_csv(folder / "synthetic_movements.csv")
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder} ({error.strerror or error}). Choose another folder."
            ) from error

    @cached_property
    def _whole(self) -> TemporalNetwork:
        labels = self.holdings["holding"]
        day, source, target, animals = self.movements.select(
            (pl.col("date") - FIRST_DAY).dt.total_days(),
            pl.col("source", "target").cast(pl.Enum(labels)).to_physical().cast(pl.Int32),
            pl.col("animals").cast(pl.Float64),
        )
        ends = source.to_numpy(), target.to_numpy()
        network = TemporalNetwork.from_positions(
            labels.to_numpy(), day.to_numpy(), *ends, animals.to_numpy(), DAYS
        )
        return replace(network, clock=Clock.of(DAYS, FIRST_DAY, "1d"))

    def __repr__(self) -> str:
        return (
            f"Country(synthetic, {self.holdings.height:,} holdings, "
            f"{self.movements.height:,} movements)"
        )
