"""`epicore threshold`."""

import csv
import json
import sys
from typing import Annotated, Any, Literal

import typer

from epicore.cli import reading
from epicore.cli.terminal import show, show_table, tell
from epicore.errors import InputError


def threshold(
    file: Annotated[list[str], typer.Argument(help="The contact file, or several.")],
    mu: Annotated[
        list[str], typer.Option(help="Recovery probability per step, such as 1/28. Repeatable.")
    ],
    time: reading.TimeColumn = None,
    source: reading.SourceColumn = None,
    target: reading.TargetColumn = None,
    weight: reading.WeightColumn = None,
    step: reading.Step = None,
    undirected: reading.Undirected = False,
    weighting: Annotated[
        Literal["compound", "linear", "none"], typer.Option(help="How weight raises transmission.")
    ] = "compound",
    date_format: reading.DateFormat = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other key of a study's [contacts]."),
    ] = None,
    form: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
) -> None:
    """Print one file's IB and CB thresholds.

    They are those of its giant strongly connected component. No database is written.
    """
    from pathlib import Path

    from epicore.ingest import read_contacts
    from epicore.models import thresholds
    from epicore.models.rivals import rival_warning
    from epicore.network.cores import extract_core
    from epicore.pipeline.threshold_jobs import MODELS
    from epicore.study.probabilities import parse_probability
    from epicore.study.sections import MIN_NODES

    recoveries = []
    for text in mu:
        try:
            recoveries.append(parse_probability(text, zero=False))
        except ValueError as error:
            raise InputError(f"--mu {text} cannot be used: {error}.") from None
    options = reading.contact_options(
        settings, files=file, time=time, source=source, target=target, weight=weight, step=step,
        directed=False if undirected else None, date_format=date_format,
    )  # fmt: skip
    contacts = read_contacts(options, Path())
    for note in contacts.notes:
        tell(f"{'Warning' if note in contacts.cautions else 'Note'}: {note}")
    core = extract_core(contacts.network(), MIN_NODES)
    rows = []
    for recovery in recoveries:
        for model in MODELS:
            found = thresholds.threshold(core.network, recovery.value, model, weighting)
            if warning := rival_warning(
                found, core.rivals, recovery.value, weighting, recovery.text
            ):
                tell(f"Warning: {warning}")
            rows.append(
                {
                    "model": model,
                    "mu": recovery.value,
                    "mu_label": recovery.text,
                    "beta_crit": found.beta,
                    "status": found.status,
                    "reason": found.reason,
                    "nodes": core.network.n_nodes,
                    "edges": core.network.n_edges,
                    "contacts": core.network.n_contacts,
                    "period": core.network.period,
                }
            )
    _print(rows, form)


def _print(rows: list[dict[str, Any]], form: str) -> None:
    if form == "json":
        print(json.dumps(rows, indent=2))
    elif form == "csv":
        writer = csv.DictWriter(sys.stdout, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    else:
        sizes = ", ".join(
            f"{name} {rows[0][name]:,}" for name in ("nodes", "edges", "contacts", "period")
        )
        show(f"Giant strongly connected component: {sizes}\n")
        cells = [
            [
                row["model"].upper(),
                row["mu_label"],
                f"{row['beta_crit']:.6g}" if row["beta_crit"] else f"no threshold: {row['reason']}",
            ]
            for row in rows
        ]
        show_table(["model", "mu", "threshold"], cells, left=range(3))
