"""The table that ends a run."""

from pathlib import Path
from typing import Any

import polars as pl

from epicore.cli.terminal import beta_text, show, show_table, tell
from epicore.store.connections import open_database
from epicore.store.queries import named_query, run_rows


def show_summary(database: Path, run_id: int) -> None:
    with open_database(database) as connection:
        run = run_rows(connection, "runs", run_id).row(0, named=True)
        notes = run_rows(connection, "notes", run_id)
        reasons = run_rows(connection, "thresholds", run_id).drop_nulls("reason")
        regions = named_query(connection, "regional_summary", run_id=run_id)
    for level, region, message in notes.select("level", "region", "message").iter_rows():
        where = f"region {region}: " if region is not None else ""
        tell(f"{'Warning' if level == 'warning' else 'Note'}: {where}{message}")
    show(f"\n{run['name']}, run {run_id}" + (" (SYNTHETIC DATA)" if run["synthetic"] else ""))
    analysed = regions.filter("analysed")
    if analysed.height:
        show("Transmission probability at which an outbreak can spread. Lower means more risk.")
    for (label,), rows in analysed.group_by("mu_label", maintain_order=True):
        show(f"\nmu = {label}")
        _show_thresholds(rows)
    if reasons.height:
        show()
    for model, status, reason in (
        reasons.select("model", "status", "reason").unique().sort("*").rows()
    ):
        show(f"{model.upper()} {status.replace('_', ' ')}: {reason}.")
    for (reason,), rows in regions.filter(~pl.col("analysed")).group_by(
        "reason", maintain_order=True
    ):
        show(f"\n{reason[0].upper()}{reason[1:]}.")
        show_table(["region", "nodes", "edges", "contacts"], map(_sizes, rows.to_dicts()))
    show(f"\nDatabase: {database}")


def _show_thresholds(regions: pl.DataFrame) -> None:
    simulated = regions["mc_status"].null_count() < regions.height
    header = ["region", "nodes", "edges", "contacts", "IB", "CB"]
    rows = []
    for row in regions.to_dicts():
        cells = [*_sizes(row), _beta(row, "ib"), _beta(row, "cb")]
        if simulated:
            interval = f"{row['mc_low']:#.3g}-{row['mc_high']:#.3g}" if row["mc"] else ""
            cells += [_beta(row, "mc"), interval]
        rows.append(cells)
    show_table(header + (["MC", "95% interval"] if simulated else []), rows)


def _sizes(row: dict[str, Any]) -> list[str]:
    return [row["region"], *(f"{row[name]:,}" for name in ("nodes", "edges", "contacts"))]


def _beta(row: dict[str, Any], model: str) -> str:
    return beta_text(row[model], row[f"{model}_status"])
