"""The tables of a list of sentinels, as the report and the command show them."""

import math

import polars as pl

from epicore.report.text import TimeUnit, number

Cells = tuple[list[str], list[list[str]]]
"""A header and rows."""

_TRIALS = {"fresh": "fresh outbreaks", "later": "later half"}


def list_cells(listed: pl.DataFrame, unit: TimeUnit) -> Cells:
    """From the rows of `sentinels`, with the type and the node_region of each holding."""
    about = [name for name in ("type", "node_region") if listed[name].count()]
    rows = [
        [
            str(row["rank"]),
            row["node"],
            *(row[name] or "" for name in about),
            f"{row['found']:.1%}",
            number(row["unnoticed_steps"] * unit[1]),
            number(row["unnoticed_size"]),
        ]
        for row in listed.sort("rank").to_dicts()
    ]
    titles = (name.removeprefix("node_").capitalize() for name in about)
    return ["Rank", "Holding", *titles, *_measures(unit)], rows


def score_cells(scores: pl.DataFrame, unit: TimeUnit) -> Cells:
    """The whole lists of `sentinel_scores`, each figure with the half-width of its 95% interval."""

    def cell(row: dict[str, float], column: str, scale: float) -> str:
        value, margin = scale * row[column], 1.96 * scale * row[f"{column}_error"]
        digits = 1 if column == "found" or value >= 10 else 2
        margin = math.ceil(round(margin * 10**digits, 6)) / 10**digits  # never rounded to nothing
        return f"{value:,.{digits}f}{'%' * (column == 'found')} ± {margin:,.{digits}f}"

    scales = {"found": 100, "unnoticed_steps": unit[1], "unnoticed_size": 1}
    whole = scores.filter(pl.col("sentinels") == pl.max("sentinels"))
    rows = [
        [_TRIALS[row["trial"]], row["strategy"], *(cell(row, *each) for each in scales.items())]
        for row in whole.sort("trial", pl.col("strategy") == "random", "strategy").to_dicts()
    ]
    return ["Tried on", "List", *_measures(unit)], rows


def _measures(unit: TimeUnit) -> list[str]:
    return ["Found", f"{unit[0].capitalize()} unnoticed", "Holdings infected by then"]


def with_holdings(listed: pl.DataFrame, nodes: pl.DataFrame) -> pl.DataFrame:
    """The rows of `sentinels` in order, with each holding's type and node_region."""
    about = nodes.select("node", "type", node_region="region")
    return listed.join(about, "node", "left").sort("rank")
