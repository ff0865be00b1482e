"""How well lists of sentinels do on outbreaks that they were not chosen on."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from epicore.models.surveillance.detections import AIMS, Aim, Detections
from epicore.network.arrays import Bools, Floats, Ints
from epicore.network.temporal import TemporalNetwork

CHOSEN, CHANCE = "chosen", "random"
MEASURES: dict[Aim, str] = {"often": "found", "soon": "unnoticed_steps", "small": "unnoticed_size"}
"""The column that scores each aim."""

Benefits = dict[Aim, Floats]
"""For each aim, what a list is worth in each outbreak."""

_MOST_LENGTHS = 10


def list_benefits(detections: Detections, nodes: Ints, lengths: Ints) -> Iterator[Benefits]:
    """For the first holdings of the list, at each of the ascending lengths."""
    best = {aim: np.zeros(detections.outbreaks) for aim in AIMS}
    for part in np.split(nodes, lengths)[:-1]:
        for own in map(detections.at, part):
            outbreaks = detections.outbreak[own]
            for aim, worth in best.items():
                worth[outbreaks] = np.maximum(worth[outbreaks], detections.benefit(aim, own))
        yield {aim: worth.copy() for aim, worth in best.items()}


def chance_benefits(detections: Detections, eligible: int, lengths: Ints) -> Iterator[Benefits]:
    """The exact mean over all lists of each length that could be drawn from `eligible` holdings.

    An outbreak's j-th detection counts if its holding is drawn, and no earlier one's is.
    """
    outbreak, count = detections.outbreak, detections.outbreaks
    place = np.arange(len(outbreak)) - detections.outbreak_start[outbreak]
    benefit = {aim: detections.benefit(aim) for aim in AIMS}
    for length in lengths:
        drawn = np.minimum(1, length / (eligible - np.arange(eligible)))
        first = (drawn * np.r_[1, np.cumprod(1 - drawn)[:-1]])[place]
        sums = {aim: np.bincount(outbreak, first * benefit[aim], count) for aim in AIMS}
        yield {aim: each.astype(np.float64) for aim, each in sums.items()}


def measured(detections: Detections, benefits: Benefits) -> dict[str, Floats]:
    """Each of `MEASURES` in each outbreak. One that is missed goes unnoticed to the horizon."""
    return {
        MEASURES["often"]: benefits["often"],
        MEASURES["soon"]: detections.horizon - benefits["soon"],
        MEASURES["small"]: detections.final_size - benefits["small"],
    }


def progress(detections: Detections, nodes: Ints) -> pl.DataFrame:
    """The mean of each measure for the list up to each of its holdings."""
    lists = list_benefits(detections, nodes, np.arange(1, len(nodes) + 1))
    measures = (measured(detections, worth) for worth in lists)
    return pl.DataFrame([{name: each.mean() for name, each in row.items()} for row in measures])


def score_table(
    detections: Detections, nodes: Ints, known: TemporalNetwork, eligible: Bools, aim: Aim
) -> pl.DataFrame:
    """The list, simple rankings and chance at a few lengths, and how far each is `behind` the list.

    The rankings, by suppliers and by weight received, see the contacts that the choice has `known`.
    """
    among, lists = np.flatnonzero(eligible), {CHOSEN: nodes}
    for name, value in (
        ("in-degree", np.bincount(known.edge_target, minlength=known.n_nodes)),
        ("volume", np.bincount(known.contact_target, known.contact_weight, known.n_nodes)),
    ):
        lists[name] = among[np.argsort(-value[among], kind="stable")[: len(nodes)]]
    lengths = np.linspace(0, len(nodes), _MOST_LENGTHS + 1)[1:]
    counts = np.unique(np.ceil(lengths.round(9))).astype(np.int64)
    strategies = {name: list_benefits(detections, each, counts) for name, each in lists.items()}
    strategies[CHANCE] = chance_benefits(detections, len(among), counts)
    rows = []
    for count in counts.tolist():
        benefits = {name: next(each) for name, each in strategies.items()}
        for name, worth in benefits.items():
            row: dict[str, object] = {"strategy": name, "sentinels": count}
            values = measured(detections, worth) | {"behind": benefits[CHOSEN][aim] - worth[aim]}
            for column, each in values.items():
                row |= {column: each.mean(), f"{column}_error": standard_error(each)}
            rows.append(row | {"runs": detections.outbreaks})
    return pl.DataFrame(rows)


def standard_error(values: Floats) -> float:
    return float(values.std() / np.sqrt(max(len(values) - 1, 1)))
