"""A list of sentinels in the terminal, as CSV or JSON, and as a workbook."""

from pathlib import Path
from typing import Any

import polars as pl

from epicore.cli.terminal import show, show_table, tell
from epicore.models.surveillance.sentinels import Sentinels
from epicore.pipeline.analyses.sentinels import sentinel_tables
from epicore.report.sentinel_tables import list_cells, score_cells, with_holdings
from epicore.report.text import time_unit_for
from epicore.store.graph import Graph
from epicore.store.sharing.exporting import without_formulas, write_csv, write_workbook
from epicore.store.sharing.pseudonyms import Scrubber
from epicore.store.writing import Tables


def listed_tables(chosen: Sentinels, graph: Graph, key: bytes | None) -> Tables:
    tables = dict(sentinel_tables(chosen))
    listed = with_holdings(tables["sentinels"], graph.nodes)
    if key:
        kept = listed.select("rank", "node_region")
        listed = Scrubber(key).scrub("sentinels", listed.drop("node_region")).join(kept, "rank")
    return tables | {"sentinels": listed.sort("rank")}


def show_list(title: str, chosen: Sentinels, tables: Tables, form: str) -> None:
    listed = tables["sentinels"]
    if form != "table":
        tell(chosen.describe())
        print(listed.write_json() if form == "json" else without_formulas(listed).write_csv()[:-1])
        return
    unit = time_unit_for(chosen.clock.period, chosen.clock.step_seconds)
    header, rows = list_cells(listed, unit)
    show(f"{chosen.setting}\n\n{title}\n")
    show_table(header, rows, left=range(1, len(header) - 3))
    show("\nThe whole list beside simpler ones, with 95% intervals of the sampling error\n")
    show_table(*score_cells(chosen.scores, unit), left=(0, 1))
    show("\nAn outbreak that is missed counts as unnoticed until the horizon.")
    for paragraph in (*chosen.comparisons, *chosen.notes):
        show(f"\n{paragraph}")


def save_list(tables: Tables, doubts: list[dict[str, Any]], output: Path) -> None:
    if output.suffix == ".xlsx":
        sheets = {**tables, "doubts": pl.DataFrame(doubts)} if doubts else tables
        write_workbook(sheets, output)
    else:
        write_csv({output.stem: tables["sentinels"]}, output.parent)
    tell(f"Saved to {output}")
