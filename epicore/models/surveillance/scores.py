"""How well lists of sentinels do on outbreaks that they were not chosen on."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from epicore.models.surveillance.finds import AIMS, Aim, Finds
from epicore.network.arrays import Bools, Floats, Ints
from epicore.network.temporal import TemporalNetwork

CHOSEN, CHANCE = "chosen", "random"
MEASURES: dict[Aim, str] = {"often": "found", "soon": "unnoticed_steps", "small": "unnoticed_size"}
"""The column that scores each aim."""

Benefits = dict[Aim, Floats]
"""For each aim, what a list is worth in each outbreak."""

_MOST_LENGTHS = 10


def simple_lists(network: TemporalNetwork, budget: int, eligible: Bools) -> dict[str, Ints]:
    """The eligible holdings with the most suppliers, and those that receive the most weight."""
    among = np.flatnonzero(eligible)
    values = {
        "in-degree": np.bincount(network.edge_target, minlength=network.n_nodes),
        "volume": np.bincount(network.contact_target, network.contact_weight, network.n_nodes),
    }
    return {
        name: among[np.argsort(-value[among], kind="stable")[:budget]]
        for name, value in values.items()
    }


def list_benefits(finds: Finds, nodes: Ints, lengths: Sequence[int]) -> Iterator[Benefits]:
    """For the first holdings of the list, at each of the ascending lengths."""
    best = {aim: np.zeros(finds.outbreaks) for aim in AIMS}
    for part in np.split(nodes, lengths)[:-1]:
        for own in map(finds.at, part):
            outbreaks = finds.outbreak[own]
            for aim, worth in best.items():
                worth[outbreaks] = np.maximum(worth[outbreaks], finds.benefit(aim, own))
        yield {aim: worth.copy() for aim, worth in best.items()}


def chance_benefits(finds: Finds, eligible: int, lengths: Sequence[int]) -> Iterator[Benefits]:
    """The exact mean over all lists of each length that could be drawn from `eligible` holdings.

    An outbreak's j-th find counts if its holding is drawn, and those of the earlier ones are not.
    """
    place = np.arange(len(finds.node)) - finds.outbreak_start[finds.outbreak]
    benefit = {aim: finds.benefit(aim) for aim in AIMS}
    for length in lengths:
        drawn = np.minimum(1, length / (eligible - np.arange(eligible)))
        first = (drawn * np.r_[1, np.cumprod(1 - drawn)[:-1]])[place]
        yield {
            aim: np.bincount(finds.outbreak, first * worth, finds.outbreaks).astype(np.float64)
            for aim, worth in benefit.items()
        }


def measured(finds: Finds, benefits: Benefits) -> dict[str, Floats]:
    """Each of `MEASURES` in each outbreak. One that is missed goes unnoticed to the horizon."""
    return {
        MEASURES["often"]: benefits["often"],
        MEASURES["soon"]: finds.horizon - benefits["soon"],
        MEASURES["small"]: finds.final_size - benefits["small"],
    }


def progress(finds: Finds, nodes: Ints) -> pl.DataFrame:
    """The mean of each measure for the list up to each of its holdings."""
    lists = list_benefits(finds, nodes, range(1, len(nodes) + 1))
    return pl.DataFrame(
        [{name: each.mean() for name, each in measured(finds, worth).items()} for worth in lists]
    )


def score_table(finds: Finds, lists: Mapping[str, Ints], eligible: int, aim: Aim) -> pl.DataFrame:
    """Each list and chance at a few lengths, and how far each is `behind` the chosen list."""
    budget = len(lists[CHOSEN])
    lengths = np.unique(np.ceil(np.linspace(0, budget, _MOST_LENGTHS + 1)[1:].round(9)))
    counts = [int(length) for length in lengths]
    strategies = {name: list_benefits(finds, nodes, counts) for name, nodes in lists.items()}
    strategies[CHANCE] = chance_benefits(finds, eligible, counts)
    rows = []
    for count in counts:
        benefits = {name: next(each) for name, each in strategies.items()}
        for name, worth in benefits.items():
            row: dict[str, object] = {"strategy": name, "sentinels": count}
            values = measured(finds, worth) | {"behind": benefits[CHOSEN][aim] - worth[aim]}
            for column, each in values.items():
                row |= {column: each.mean(), f"{column}_error": standard_error(each)}
            rows.append(row | {"runs": finds.outbreaks})
    return pl.DataFrame(rows)


def standard_error(values: Floats) -> float:
    return float(values.std() / np.sqrt(max(len(values) - 1, 1)))
