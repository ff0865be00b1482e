"""`epicore threshold`."""

import csv
import json
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from epicore.cli import reading
from epicore.cli.answers import framed, tell_notes
from epicore.cli.terminal import show, show_table, tell

if TYPE_CHECKING:
    from epicore.ingest import Contacts
    from epicore.network.temporal import TemporalNetwork


@reading.with_contact_flags
def threshold(
    file: Annotated[list[str], typer.Argument(help="The contact file, or several.")],
    mu: Annotated[list[str], typer.Option(help=f"{reading.MU_HELP} Repeatable.")],
    weighting: Annotated[
        Literal["compound", "linear", "none"], typer.Option(help="How weight raises transmission.")
    ] = "compound",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other key of a study's [contacts]."),
    ] = None,
    form: Annotated[
        Literal["table", "csv", "json"],
        typer.Option("--format", help="How to write the thresholds."),
    ] = "table",
    memory: reading.Memory = None,
    **flags: Any,
) -> None:
    """Print one file's IB and CB thresholds.

    They are those of its giant strongly connected component, and of a smaller one if that has more
    risk. No database is written.
    """
    from epicore.ingest.contacts import read_coded
    from epicore.ingest.databases.queries import query_result
    from epicore.ingest.formats.files import find_files
    from epicore.models.disease import Course
    from epicore.models.epidemic import Epidemic
    from epicore.models.markets import likely_markets, market_advice
    from epicore.models.parameters import MODELS
    from epicore.models.spectral.lowest import lowest_threshold
    from epicore.network.components import ranked_components
    from epicore.network.cores import FEWEST_IN_A_CORE
    from epicore.network.reading import beta_unit
    from epicore.open_files import require_written
    from epicore.pipeline.other_readings import all_doubts, weigh_doubts, with_step_for

    recoveries = reading.recoveries(mu)
    options = with_step_for(reading.contact_options(settings, files=file, **flags), recoveries)
    if not (result := query_result(options, Path())):
        require_written(find_files(options.files, Path()), tell)
    contacts = read_coded(options, Path(), result)
    tell_notes(contacts)
    clock, network = contacts.clock, _network(contacts, memory)
    contacts = replace(
        contacts, records=contacts.records.clear(), origins=contacts.origins.clear(), versions=None
    )
    values = [recovery.per_step(clock) for recovery in recoveries]
    for advice in market_advice(likely_markets(network)):
        tell(f"Note: {advice}")
    giant = ranked_components(network) == 0
    edges = int((giant[network.edge_source] & giant[network.edge_target]).sum())
    small = giant.sum() < FEWEST_IN_A_CORE  # then small components count too
    doubts = all_doubts(contacts, recoveries)
    weighed = weigh_doubts(doubts, contacts, options, Path(), recoveries[0], weighting, result)
    rows: list[dict[str, Any]] = []
    for recovery, value in zip(recoveries, values, strict=True):
        for model in MODELS:
            fewest = 2 if small else FEWEST_IN_A_CORE
            lowest = lowest_threshold(Epidemic.of(network, Course(value), weighting), model, fewest)
            found = lowest.giant
            for warning in lowest.warnings(recovery.text):
                tell(f"{'Note' if small else 'Warning'}: {warning}")
            rows.append(
                {
                    "model": model,
                    "mu": value,
                    "mu_label": recovery.text,
                    "beta_crit": found.beta_crit,
                    "status": found.status,
                    "reason": found.reason,
                    "nodes": found.nodes,
                    "edges": edges,
                    "contacts": found.contacts,
                    "period": network.period,
                    "infectious": clock.duration(1 / value),
                    "beta_unit": beta_unit(contacts.reading.weight, weighting),
                    "outlook": found.outlook,
                    "reading": contacts.describe(),
                    "doubts": [asdict(doubt) for doubt in weighed],
                    "lowest_beta": lowest.deciding.beta_crit,
                    "lowest_nodes": lowest.deciding.nodes,
                }
            )
    times = (row["infectious"] for row in rows)
    with framed(contacts.describe(), map(asdict, weighed), times, form == "table"):
        if form == "json":
            print(json.dumps(rows, indent=2))
        else:
            (_show_table if form == "table" else _write_csv)(rows)


def _network(contacts: "Contacts", memory: str | None) -> "TemporalNetwork":
    """DuckDB is slow to load, so it builds the network only where it may have to spill."""
    if memory is None:
        return replace(contacts.network(), reading=None)
    from epicore.store.graph import build_graph
    from epicore.store.spilling import limited_memory

    with limited_memory(memory):
        graph = build_graph(contacts.records, None, contacts.clock.period, contacts.directed)
    return replace(graph, clock=contacts.clock).network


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
        [row["model"].upper(), row["mu_label"], row["infectious"], _lowest(row) + mark]
        for row in rows
    ]
    show_table(["model", "mu", "infectious for", "threshold"], cells, left=range(4))
    outlooks: dict[str, dict[str, None]] = {}
    for row in (row for row in rows if row["outlook"]):
        outlooks.setdefault(row["outlook"], {})[row["model"].upper()] = None
    for text, models in outlooks.items():
        show(f"\n{' and '.join(models)}: {text}")


def _lowest(row: dict[str, Any]) -> str:
    giant = "none" if row["beta_crit"] is None else f"{row['beta_crit']:.6g}"
    if row["lowest_beta"] != row["beta_crit"]:
        smaller = f"{row['lowest_beta']:.6g} in a component of {row['lowest_nodes']:,} nodes"
        return f"{smaller}; the giant one has {giant}"
    return f"no threshold: {row['reason']}" if row["beta_crit"] is None else giant
