"""A run's verdicts in sentences, for the terminal and the report's first screen alike."""

from collections.abc import Iterator

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.store.queries import view_rows

READINGS = {"as recorded": "with markets as farms", "bypassed": "with markets bypassed"}
_MOST_REGIONS = 16


def verdicts_in_words(connection: DuckDBPyConnection) -> Iterator[tuple[str, str, list[str]]]:
    """For each disease, its name, its verdict and the paragraphs that explain it."""
    verdicts, in_doubt = view_rows(connection, "verdicts"), view_rows(connection, "doubts").height
    for disease in view_rows(connection, "diseases").to_dicts():
        rows = verdicts.filter(disease=disease["disease"])
        whole = rows.filter(region="all").sort("markets").to_dicts()
        words = [row["verdict"] for row in whole]
        if len(set(words)) > 1:
            words = [f"{row['verdict']} {READINGS[row['markets']]}" for row in whole]
        elif len(words) > 1:
            words = [f"{words[0]}, however the markets are read"]
        basis = f" Source: {disease['citation']}" if disease["citation"] else ""
        paragraphs = [
            f"A case is infectious for {disease['course']}. β, the probability of transmission, is "
            f"set against the contact-based (CB) threshold.{basis}"
        ]
        for row in whole:
            reading = f"{READINGS[row['markets']].capitalize()}: " if len(whole) > 1 else ""
            regions = rows.filter(pl.col("region") != "all", markets=row["markets"])
            paragraphs.append(" ".join([reading + row["summary"], *_by_region(regions)]))
        yield (
            disease["disease"],
            f"{'; '.join(words)}{' (in doubt)' * bool(in_doubt)}",
            paragraphs,
        )


def _by_region(rows: pl.DataFrame) -> Iterator[str]:
    ranked = rows.sort("beta_crit", "region", nulls_last=True)
    parts = []
    for verdict in ("can spread", "depends on β", "dies out"):
        if names := ranked.filter(verdict=verdict)["region"].to_list():
            more = f" and {len(names) - _MOST_REGIONS:,} more" * (len(names) > _MOST_REGIONS)
            shown = ", ".join(names[:_MOST_REGIONS])
            parts.append(f"{verdict} in {shown}{more}")
    if parts:
        yield f"By a region's own contacts it {'; it '.join(parts)}."
