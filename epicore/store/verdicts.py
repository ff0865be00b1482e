"""A run's verdicts in sentences, with their technical terms, for the terminal and the appendix."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.network.cores import FEWEST_IN_A_CORE
from epicore.store.queries import view_rows

AS_RECORDED, BYPASSED = "as recorded", "bypassed"
READINGS = {AS_RECORDED: "with markets as farms", BYPASSED: "with markets bypassed"}
_MOST_REGIONS = 16


def verdicts_in_words(
    connection: DuckDBPyConnection, region_name: Callable[[str], str] = str
) -> Iterator[tuple[str, str, list[str]]]:
    """For each disease, its name, its verdict and the paragraphs that explain it."""
    verdicts, in_doubt = view_rows(connection, "verdicts"), view_rows(connection, "doubts").height
    for disease in view_rows(connection, "diseases").to_dicts():
        rows = verdicts.filter(disease=disease["disease"])
        whole = rows.filter(region="all").sort("markets").to_dicts()
        words = [row["verdict"] for row in whole]
        if len(set(words)) > 1:
            words = [f"{row['verdict']} {READINGS[row['markets']]}" for row in whole]
        elif len(words) > 1:
            words = [f"{words[0]}, under both readings of the markets"]
        basis = f" Source: {disease['citation']}" if disease["citation"] else ""
        paragraphs = [
            f"A case is infectious for {disease['course']}. β, the probability of transmission, is "
            f"set against the contact-based (CB) threshold.{basis}"
        ]
        for row in whole:
            reading = f"{READINGS[row['markets']].capitalize()}: " if len(whole) > 1 else ""
            regions = rows.filter(pl.col("region") != "all", markets=row["markets"])
            lost = _left_out(connection) if row["markets"] == "bypassed" else []
            paragraphs.append(
                " ".join([reading + row["summary"], *_by_region(regions, region_name), *lost])
            )
        yield (
            disease["disease"],
            f"{'; '.join(words)}{' (in doubt)' * bool(in_doubt)}",
            paragraphs,
        )


def rests_on_few(row: Mapping[str, Any]) -> bool:
    """Whether a row of `verdicts` finds spread only in a circle that an outbreak soon uses up."""
    return bool(row["verdict"] != "dies out" and row["circle"] < FEWEST_IN_A_CORE)


def _left_out(connection: DuckDBPyConnection) -> list[str]:
    flows = view_rows(connection, "market_flows")
    share = float(flows["unmatched_arrivals"].sum()) / float(flows["arrived"].sum() or 1)
    words = f"This leaves out the {share:.0%} of arrivals at markets that no departure matches."
    return [words] if share >= 0.005 else []


def _by_region(rows: pl.DataFrame, region_name: Callable[[str], str]) -> Iterator[str]:
    ranked = rows.sort("beta_crit", "region", nulls_last=True)
    parts = []
    for verdict in ("can spread", "depends on β", "dies out"):
        if names := [
            region_name(row["region"])
            + f" (in a circle of only {row['circle']})" * rests_on_few(row)
            for row in ranked.filter(verdict=verdict).to_dicts()
        ]:
            more = f" and {len(names) - _MOST_REGIONS:,} more" * (len(names) > _MOST_REGIONS)
            shown = ", ".join(names[:_MOST_REGIONS])
            parts.append(f"{verdict} in {shown}{more}")
    if parts:
        yield f"By a region's own contacts it {'; it '.join(parts)}."
