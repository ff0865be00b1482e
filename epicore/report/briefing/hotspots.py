"""The holdings that matter most, which stand for "where" in a study without regions."""

from dataclasses import dataclass

import polars as pl

from epicore.report.briefing.words import WHOLE, Words

MOST = 10


@dataclass(frozen=True, eq=False)
class Hotspots:
    rows: pl.DataFrame
    """The node and value of the highest few, highest first."""
    who: str
    """Such as "the holdings with most partners"."""
    measure: str


def hotspots(words: Words, label: str | None) -> Hotspots:
    """By the best measure that the run has for the disease or the entry of model.mu."""

    def highest(rows: pl.DataFrame, value: pl.Expr) -> pl.DataFrame:
        values = rows.select("node", value=value)
        return values.sort("value", "node", descending=[True, False]).head(MOST)

    source = words.source
    origins = source.view("origin_sizes").filter(pl.col("disease").eq_missing(label))
    if origins.height:
        passing = origins.filter(pl.col("markets") == pl.min("markets"))
        return Hotspots(
            highest(passing, pl.col("mean_size")),
            f"the {words.many} from which an outbreak grows largest",
            f"{words.many.capitalize()} infected, on average",
        )
    shares = source.view("node_sensitivity").filter(
        pl.col("mu_label").eq_missing(label), region=WHOLE
    )
    if shares.height:
        return Hotspots(
            highest(shares.filter(pl.col("model") == pl.min("model")), 100 * pl.col("share")),
            f"the {words.many} that carry most of the risk",
            "Share of the risk, in %",
        )
    return Hotspots(
        highest(source.view("node_statistics"), pl.col("total_degree")),
        f"the {words.many} with most {'contacts' if words.people else 'trading partners'}",
        "Different people met" if words.people else "Suppliers and customers",
    )


def where_without_regions(words: Words, label: str | None) -> str:
    found = hotspots(words, label)
    first = words.holdings(found.rows["node"].head(3).to_list())
    return f"No regions were given. {found.who.capitalize()}: {first}."
