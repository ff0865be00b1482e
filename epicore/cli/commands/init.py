"""`epicore init`."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epicore.cli import reading
from epicore.cli.answers import show_doubts, show_reading, tell_notes
from epicore.cli.terminal import show, show_table, tell
from epicore.errors import InputError

if TYPE_CHECKING:
    from epicore.ingest import ContactOptions, Contacts, NodeOptions
    from epicore.ingest.formats.files import InMemory

_ASSUMED, _ASSUMED_PER_STEP = "28d", "1/28"
_SAMPLE = 5
_FILES_SHOWN = 10


@reading.with_contact_flags
def init(
    file: Annotated[
        list[str],
        typer.Argument(help="The contact files, quoted patterns, or a database's address."),
    ],
    output: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
    force: Annotated[bool, typer.Option("--force", help="Overwrite the study file.")] = False,
    mu: Annotated[
        list[str] | None,
        typer.Option(help=f"{reading.MU_HELP} 28d is assumed. Repeatable."),
    ] = None,
    nodes: Annotated[str | None, typer.Option(metavar="FILE", help="A table of nodes.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Any other key of a study's [contacts]; nodes.KEY for one of [nodes].",
        ),
    ] = None,
    nodes_query: Annotated[
        str | None,
        typer.Option(metavar="SQL", help="The nodes, from the contacts' database or from --nodes."),
    ] = None,
    **flags: Any,
) -> None:
    """Say how the files are understood, and write a study file for them."""
    from epicore.cli.study_text import study_text, write_study
    from epicore.ingest import find_files, read_contacts
    from epicore.ingest.databases.queries import query_results
    from epicore.ingest.records.axis import UnknownUnit
    from epicore.pipeline.other_readings import all_doubts, with_step_for
    from epicore.study.checking import checked
    from epicore.study.sections import ModelSection

    if os.path.lexists(output) and not force:
        raise InputError(f"{output} exists. Give another --output, or --force to overwrite it.")
    if mu:
        checked(ModelSection, {"mu": mu}, "--")
    of_nodes = [each for each in settings or [] if each.startswith("nodes.")]
    of_contacts = [each for each in settings or [] if each not in of_nodes]
    options = reading.contact_options(of_contacts, files=file, **flags)
    node_options = _node_options(nodes or (nodes_query and file[0]), nodes_query, of_nodes)
    sources = [options, node_options] if node_options else [options]
    inputs = find_files([path for source in sources for path in source.paths], Path())
    if output.exists() and any(output.samefile(path) for path in inputs):
        raise InputError(f"{output} is one of the input files. Give another --output.")

    try:
        results = query_results(sources, Path())
    except InputError as error:
        hint = " The options are --query and --nodes-query." * (error.setting == "query")
        raise InputError(f"{error}{hint}") from None
    recoveries, movements = reading.recoveries(mu or [_ASSUMED]), results.get("contacts")
    try:
        contacts = read_contacts(with_step_for(options, recoveries), Path(), movements)
    except UnknownUnit:
        if mu:
            raise
        recoveries = reading.recoveries([_ASSUMED_PER_STEP])
        contacts = read_contacts(options, Path(), movements)
    clock, doubts = contacts.clock, all_doubts(contacts, recoveries)
    infectious = [clock.duration(1 / recovery.per_step(clock)) for recovery in recoveries]
    show_reading(contacts.describe(), infectious)
    _show_files(contacts, options, movements)
    _show_records(contacts)
    if node_options:
        _show_nodes(node_options, contacts, results.get("nodes"))
    show_doubts(map(asdict, doubts))
    remark = f"A case is infectious for {' or '.join(infectious)} on average."
    remark += " That is an ASSUMPTION, not from your data." * (not mu)
    texts = [recovery.text for recovery in recoveries]
    text = study_text(output, options, contacts, node_options, texts, remark, doubts)
    write_study(output, text, force)
    show(f"\nWrote {output}. Check it{'' if mu else ', above all mu'}, then: epicore run {output}")


def _node_options(file: str | None, query: str | None, settings: list[str]) -> "NodeOptions | None":
    from epicore.ingest import NodeOptions
    from epicore.study.checking import checked

    if not file:
        if settings:
            raise InputError(f"--set {settings[0]} needs a table of nodes. Add --nodes FILE.")
        return None
    given: dict[str, Any] = {"query": query} if query else {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.removeprefix("nodes.").partition("="))
        given[key] = reading.setting_value(text)
    return checked(NodeOptions, {**given, "file": file}, "nodes: ")


def _show_files(contacts: "Contacts", options: "ContactOptions", result: "InMemory | None") -> None:
    from epicore.ingest.formats.table import describe_format

    for file in contacts.files.head(_FILES_SHOWN).iter_rows(named=True):
        name = file["file"]
        show(f"{name}: {describe_format(result or Path(name), Path(), options)}")
        columns = contacts.columns.get(name, {})
        for role, column in columns.items():
            show(f"  {role:<9} {repr(column) if isinstance(column, str) else f'column {column}'}")
        show(f"  {_counts(file)}")
    if (more := contacts.files.height - _FILES_SHOWN) > 0:
        totals = contacts.files.select("^rows_.*$").sum().row(0, named=True)
        show(f"... and {more:,} more. In all, {_counts(totals)}")
    tell_notes(contacts)


def _counts(file: dict[str, Any]) -> str:
    counts = [f"{file['rows_used']:,} used", f"{file['rows_rejected']:,} set aside"]
    for key, fate in (("rows_filtered", "filtered out"), ("rows_duplicate", "in another file")):
        if file.get(key):
            counts.append(f"{file[key]:,} {fate}")
    return f"rows: {file['rows_read']:,} read, {', '.join(counts)}"


def _active(contacts: "Contacts") -> set[str]:
    return {*contacts.records["source"].unique(), *contacts.records["target"].unique()}


def _show_records(contacts: "Contacts") -> None:
    records, clock, nodes = contacts.records, contacts.clock, len(_active(contacts))
    kind = "directed" if contacts.directed else "undirected"
    show(f"\n{records.height:,} {kind} records among {nodes:,} nodes")
    show(f"{clock.period:,} steps, from {clock.spell(0)} to {clock.spell(clock.period - 1)}\n")
    sample = records.head(_SAMPLE).select("step", "source", "target", "weight").iter_rows()
    cells = [[str(step), clock.spell(step), *ends, f"{w:g}"] for step, *ends, w in sample]
    show_table(["step", "starts at", "source", "target", "weight"], cells, left=(1, 2, 3))


def _show_nodes(options: "NodeOptions", contacts: "Contacts", result: "InMemory | None") -> None:
    from epicore.ingest import read_nodes
    from epicore.ingest.formats.files import find_one
    from epicore.ingest.formats.table import describe_format
    from epicore.ingest.nodes import respelt

    table = respelt(read_nodes(options, Path(), result), contacts.records)
    path = result or find_one(options.file, Path(), "node file")
    show(f"\n{table.files['file'][0]}: {describe_format(path, Path(), options)}")
    show(f"  {_counts(table.files.row(0, named=True))}")
    active = _active(contacts)
    listed = len(active.intersection(table.nodes["node"]))
    regions = table.nodes["region"].drop_nulls().n_unique()
    show(f"  lists {listed:,} of the {len(active):,} nodes with contacts; regions: {regions:,}")
    for note in table.notes:
        tell(f"{'Warning' if note in table.cautions else 'Note'}: {note}")
