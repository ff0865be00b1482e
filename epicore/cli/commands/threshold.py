"""`epicore threshold`."""

import csv
import json
import sys
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from epicore.cli import reading
from epicore.cli.answers import framed, tell_notes
from epicore.cli.terminal import show, show_table, tell

if TYPE_CHECKING:
    from epicore.ingest import Contacts
    from epicore.network.temporal import TemporalNetwork


def threshold(
    file: Annotated[list[str], typer.Argument(help="The contact file, or several.")],
    mu: Annotated[list[str], typer.Option(help=f"{reading.MU_HELP} Repeatable.")],
    time: reading.TimeColumn = None,
    source: reading.SourceColumn = None,
    target: reading.TargetColumn = None,
    weight: reading.WeightColumn = None,
    step: reading.Step = None,
    undirected: reading.Undirected = None,
    weighting: Annotated[
        Literal["compound", "linear", "none"], typer.Option(help="How weight raises transmission.")
    ] = "compound",
    date_format: reading.DateFormat = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other key of a study's [contacts]."),
    ] = None,
    form: Annotated[
        Literal["table", "csv", "json"],
        typer.Option("--format", help="How to write the thresholds."),
    ] = "table",
    time_unit: reading.TimeUnit = None,
    memory: reading.Memory = None,
) -> None:
    """Print one file's IB and CB thresholds.

    They are those of its giant strongly connected component. No database is written.
    """
    from pathlib import Path

    from epicore.ingest.contacts import read_coded
    from epicore.models.markets import likely_markets, market_advice
    from epicore.models.parameters import MODELS
    from epicore.models.spectral import thresholds
    from epicore.models.spectral.thresholds import minor_component_warning, outlook
    from epicore.network.components import components_by_scipy
    from epicore.network.cores import FEWEST_IN_A_CORE, extract_core
    from epicore.network.reading import beta_unit
    from epicore.pipeline.doubts import all_doubts, weigh_doubts, with_step_for

    recoveries = reading.recoveries(mu)
    options = reading.contact_options(
        settings, files=file, time=time, source=source, target=target, weight=weight, step=step,
        directed=None if undirected is None else not undirected, date_format=date_format,
        time_unit=time_unit,
    )  # fmt: skip
    options = with_step_for(options, recoveries)
    contacts = read_coded(options, Path())
    tell_notes(contacts)
    clock, network = contacts.clock, _network(contacts, memory)
    contacts = replace(contacts, records=contacts.records.clear())
    values = [recovery.per_step(clock) for recovery in recoveries]
    for advice in market_advice(likely_markets(network)):
        tell(f"Note: {advice}")
    core = extract_core(network, FEWEST_IN_A_CORE, components_by_scipy)
    if small := core.network.n_nodes < FEWEST_IN_A_CORE:  # then small components count too
        core = extract_core(network, 2, components_by_scipy)
    doubts = all_doubts(contacts, recoveries)
    weighed = weigh_doubts(doubts, contacts, options, Path(), recoveries[0], weighting)
    rows: list[dict[str, Any]] = []
    for recovery, value in zip(recoveries, values, strict=True):
        for model in MODELS:
            found = thresholds.threshold(core.network, value, model, weighting)
            if warning := minor_component_warning(
                found, core.minor_components, value, weighting, recovery.text
            ):
                tell(f"{'Note' if small else 'Warning'}: {warning}")
            rows.append(
                {
                    "model": model,
                    "mu": value,
                    "mu_label": recovery.text,
                    "beta_crit": found.beta,
                    "status": found.status,
                    "reason": found.reason,
                    "nodes": core.network.n_nodes,
                    "edges": core.network.n_edges,
                    "contacts": core.network.n_contacts,
                    "period": core.network.period,
                    "infectious": clock.duration(1 / value),
                    "beta_unit": beta_unit(contacts.reading.weight, weighting),
                    "outlook": None if found.beta else outlook(network, model, weighting),
                    "reading": contacts.describe(),
                    "doubts": [asdict(doubt) for doubt in weighed],
                }
            )
    times = (row["infectious"] for row in rows)
    with framed(contacts.describe(), map(asdict, weighed), times, form == "table"):
        {"table": _show_table, "csv": _write_csv, "json": _write_json}[form](rows)


def _network(contacts: "Contacts", memory: str | None) -> "TemporalNetwork":
    """DuckDB is slow to load, so it builds the network only where it may have to spill."""
    if memory is None:
        return replace(contacts.network(), reading=None)
    from epicore.store.graph import build_graph
    from epicore.store.spilling import limited_memory

    with limited_memory(memory):
        graph = build_graph(contacts.records, None, contacts.clock.period, contacts.directed)
    return replace(graph, clock=contacts.clock).network


def _write_json(rows: list[dict[str, Any]]) -> None:
    print(json.dumps(rows, indent=2))


def _write_csv(rows: list[dict[str, Any]]) -> None:
    writer = csv.DictWriter(sys.stdout, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        doubts = (f"{doubt['kind']}: {doubt['message']}" for doubt in row["doubts"])
        writer.writerow(row | {"doubts": " ".join(doubts)})


def _show_table(rows: list[dict[str, Any]]) -> None:
    first = rows[0]
    sizes = ", ".join(
        f"{name} {first[name]:,}" for name in ("nodes", "edges", "contacts", "period")
    )
    show(f"Giant strongly connected component: {sizes}")
    show(f"An outbreak can spread above this probability of transmission, {first['beta_unit']}:\n")
    mark = " (in doubt)" * bool(first["doubts"])
    cells = [
        [
            row["model"].upper(),
            row["mu_label"],
            row["infectious"],
            (f"{row['beta_crit']:.6g}" if row["beta_crit"] else f"no threshold: {row['reason']}")
            + mark,
        ]
        for row in rows
    ]
    show_table(["model", "mu", "infectious for", "threshold"], cells, left=range(4))
    outlooks: dict[str, dict[str, None]] = {}
    for row in (row for row in rows if row["outlook"]):
        outlooks.setdefault(row["outlook"], {})[row["model"].upper()] = None
    for text, models in outlooks.items():
        show(f"\n{' and '.join(models)}: {text}")
