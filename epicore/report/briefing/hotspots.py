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
    source, many, label, markets = words.source, words.many, whole.mu_label, whole.markets
    shares = source.view("leading_shares").filter(mu_label=label, markets=markets)
    spreads = (pl.col("mean_size") > 1) & (pl.col("markets") == markets)
    if shares.height:
        rows = shares.select("node", value=100 * pl.col("share"))
        which, measure = "that carry most of the risk", "Share of the risk, in %"
    elif (origins := source.view("origin_sizes").filter(spreads, disease=label)).height:
        rows = origins.select("node", value="mean_size")
        which = "from which an outbreak grows largest"
        measure = f"{many.capitalize()} infected, on average"
    else:
        rows = source.view("node_statistics").select("node", value="total_degree")
        which = f"with most {'contacts' if words.people else 'trading partners'}"
        measure = "Different people met" if words.people else "Suppliers and customers"
    highest = rows.sort("value", "node", descending=[True, False]).head(MOST)
    return Hotspots(highest, f"the {many} {which}", measure)


def who(words: Words, whole: Standing) -> Point:
    found = hotspots(words, whole)
    first = words.holdings(found.rows["node"].head(3).to_list())
    return Point("Who", f"{sentence_case(found.who)}: {first}.")
