"""The holdings that matter most."""

from dataclasses import dataclass

import polars as pl

from epicore.report.briefing.answers import Point
from epicore.report.briefing.words import Words
from epicore.report.text import sentence_case
from epicore.store.standings import Standing

MOST = 10


@dataclass(frozen=True, eq=False)
class Hotspots:
    rows: pl.DataFrame
    """The node and value of the highest few, highest first."""
    who: str
    """Such as "the holdings with most partners"."""
    measure: str


def hotspots(words: Words, whole: Standing) -> Hotspots:
    """By their share of the risk under the reading that decides, or else by a cruder measure."""

    def highest(rows: pl.DataFrame, value: pl.Expr) -> pl.DataFrame:
        values = rows.select("node", value=value)
        return values.sort("value", "node", descending=[True, False]).head(MOST)

    source, label, markets = words.source, whole.mu_label, whole.markets
    if (shares := source.view("leading_shares").filter(mu_label=label, markets=markets)).height:
        return Hotspots(
            highest(shares, 100 * pl.col("share")),
            f"the {words.many} that carry most of the risk",
            "Share of the risk, in %",
        )
    spreading = source.view("origin_sizes").filter(pl.col("mean_size") > 1)
    if (origins := spreading.filter(disease=label, markets=markets)).height:
        return Hotspots(
            highest(origins, pl.col("mean_size")),
            f"the {words.many} from which an outbreak grows largest",
            f"{words.many.capitalize()} infected, on average",
        )
    return Hotspots(
        highest(source.view("node_statistics"), pl.col("total_degree")),
        f"the {words.many} with most {'contacts' if words.people else 'trading partners'}",
        "Different people met" if words.people else "Suppliers and customers",
    )


def who(words: Words, whole: Standing) -> Point:
    found = hotspots(words, whole)
    first = words.holdings(found.rows["node"].head(3).to_list())
    return Point("Who", f"{sentence_case(found.who)}: {first}.")
