"""`epicore init`."""

import glob
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epicore.cli import reading
from epicore.cli.answers import show_doubts, show_reading, tell_notes
from epicore.cli.terminal import show, show_table, tell
from epicore.errors import InputError

if TYPE_CHECKING:
    from epicore.ingest import ContactOptions, Contacts, NodeOptions
    from epicore.network.reading import Doubt

_ASSUMED, _ASSUMED_PER_STEP = "28d", "1/28"
_SAMPLE = 5
_FILES_SHOWN = 10


def init(
    file: Annotated[list[str], typer.Argument(help="The contact files, or quoted patterns.")],
    output: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
    force: Annotated[bool, typer.Option("--force", help="Overwrite the study file.")] = False,
    mu: Annotated[
        list[str] | None,
        typer.Option(help=f"{reading.MU_HELP} 28d is assumed. Repeatable."),
    ] = None,
    nodes: Annotated[str | None, typer.Option(metavar="FILE", help="A table of nodes.")] = None,
    time: reading.TimeColumn = None,
    source: reading.SourceColumn = None,
    target: reading.TargetColumn = None,
    weight: reading.WeightColumn = None,
    step: reading.Step = None,
    undirected: reading.Undirected = None,
    date_format: reading.DateFormat = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Any other key of a study's [contacts]; nodes.KEY for one of [nodes].",
        ),
    ] = None,
    time_unit: reading.TimeUnit = None,
) -> None:
    """Say how the files are understood, and write a study file for them."""
    import tomllib
    from dataclasses import asdict

    from epicore.cli.study_text import study_text
    from epicore.ingest import find_files, read_contacts
    from epicore.ingest.records.axis import UnknownUnit
    from epicore.pipeline.doubts import all_doubts, with_step_for
    from epicore.study.checking import checked
    from epicore.study.sections import ModelSection, Study

    if os.path.lexists(output) and not force:
        raise InputError(f"{output} exists. Give another --output, or --force to overwrite it.")
    if mu:
        checked(ModelSection, {"mu": mu}, "--")
    of_nodes = [each for each in settings or [] if each.startswith("nodes.")]
    options = reading.contact_options(
        [each for each in settings or [] if each not in of_nodes],
        files=file, time=time, source=source, target=target, weight=weight, step=step,
        directed=None if undirected is None else not undirected, date_format=date_format,
        time_unit=time_unit,
    )  # fmt: skip
    node_options = _node_options(nodes, of_nodes)
    inputs = find_files([*options.files, *([nodes] if nodes else [])], Path())
    if output.exists() and any(output.samefile(path) for path in inputs):
        raise InputError(f"{output} is one of the input files. Give another --output.")

    recoveries = reading.recoveries(mu or [_ASSUMED])
    try:
        contacts = read_contacts(with_step_for(options, recoveries), Path())
    except UnknownUnit:
        if mu:
            raise
        recoveries = reading.recoveries([_ASSUMED_PER_STEP])
        contacts = read_contacts(options, Path())
    clock, doubts = contacts.clock, all_doubts(contacts, recoveries)
    infectious = [clock.duration(1 / recovery.per_step(clock)) for recovery in recoveries]
    show_reading(contacts.describe(), infectious)
    _show_files(contacts, options)
    _show_records(contacts)
    folder = output.absolute().parent
    node_settings = None
    if node_options:
        _show_nodes(node_options, contacts)
        node_settings = {"file": "", **_given(node_options)}
        node_settings["file"] = _relative(node_options.file, folder)
    show_doubts(map(asdict, doubts))
    written = _settings(options, contacts, folder, doubts)
    texts = [recovery.text for recovery in recoveries]
    remarks = [f"A case is infectious for {' or '.join(infectious)} on average."]
    remarks += ["That is an ASSUMPTION, not from your data."] * (not mu)
    text = study_text(output.stem, written, node_settings, texts, remarks, doubts)
    checked(Study, tomllib.loads(text))
    _write(output, text, force)
    show(f"\nWrote {output}. Check it{'' if mu else ', above all mu'}, then: epicore run {output}")


def _node_options(file: str | None, settings: list[str]) -> "NodeOptions | None":
    from epicore.ingest import NodeOptions
    from epicore.study.checking import checked

    if file is None:
        if settings:
            raise InputError(f"--set {settings[0]} needs a table of nodes. Add --nodes FILE.")
        return None
    given = {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.removeprefix("nodes.").partition("="))
        given[key] = reading.setting_value(text)
    return checked(NodeOptions, {**given, "file": file}, "nodes: ")


def _given(options: "ContactOptions | NodeOptions") -> dict[str, Any]:
    return options.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def _settings(
    options: "ContactOptions", contacts: "Contacts", folder: Path, doubts: "list[Doubt]"
) -> dict[str, Any]:
    """The settings that were given or detected. Doubtful ones are left for the user to confirm."""
    from epicore.network.durations import as_setting

    settings: dict[str, Any] = {"files": []}
    doubted = {name for doubt in doubts for name in (doubt.kind, *doubt.settings)}
    first, *others = list(contacts.columns.values()) or [{}]
    agreed = all(other == first for other in others) and {"source", "target"} <= first.keys()
    if agreed and "column_order" not in doubted:
        roles = ["time", "year", "month", "time_of_day", "source", "target", "until", "duration"]
        settings |= {
            role: first[role] for role in [*roles, "weight"] if role in first.keys() - doubted
        }
    stated = any("direction" in columns for columns in contacts.columns.values())
    if "direction" not in doubted and not stated:
        settings["directed"] = contacts.directed
    if not {"step", "time"} & doubted:
        seconds = contacts.clock.step_seconds
        settings["step"] = 1 if seconds is None else as_setting(seconds)
    settings |= _given(options)
    for key in settings.keys() & {"files", "departure_files", "arrival_files", "correction_files"}:
        settings[key] = [_relative(pattern, folder) for pattern in settings[key]]
    return settings


def _relative(pattern: str, folder: Path) -> str:
    """A path or glob of the working directory, as seen from `folder`."""
    path = Path(os.path.expanduser(pattern))  # noqa: PTH111 - Path's raises for "~$export.csv"
    literal = len(path.parts) - 1
    if not path.exists():
        literal = next(
            (i for i, part in enumerate(path.parts) if glob.escape(part) != part), literal
        )
    # Links are resolved, because ".." leads out of a link's target.
    start = Path(*path.parts[:literal]).resolve()
    try:
        prefix = os.path.relpath(start, folder.resolve())
    except ValueError:  # on another drive
        prefix = str(start)
    found = Path(prefix if path.exists() else glob.escape(prefix), *path.parts[literal:]).as_posix()
    return f"./{found}" if found.startswith("~") else found


def _write(output: Path, text: str, force: bool) -> None:
    try:
        content = text.encode()
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("wb" if force else "xb") as stream:
            stream.write(content)
    except UnicodeError:
        raise InputError("A file's name is not valid Unicode. Rename the file.") from None
    except OSError as error:
        raise InputError(
            f"{output} cannot be written ({error.strerror}). Give another --output."
        ) from None


def _show_files(contacts: "Contacts", options: "ContactOptions") -> None:
    from epicore.ingest.formats.table import describe_format

    for file in contacts.files.head(_FILES_SHOWN).iter_rows(named=True):
        name = file["file"]
        show(f"{name}: {describe_format(Path(name), Path(), options)}")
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


def _show_records(contacts: "Contacts") -> None:
    import polars as pl

    records, clock = contacts.records, contacts.clock
    nodes = pl.concat([records["source"].unique(), records["target"].unique()]).n_unique()
    kind = "directed" if contacts.directed else "undirected"
    show(f"\n{records.height:,} {kind} records among {nodes:,} nodes")
    show(f"{clock.period:,} steps, from {clock.spell(0)} to {clock.spell(clock.period - 1)}\n")
    sample = records.head(_SAMPLE).select("step", "source", "target", "weight").iter_rows()
    cells = [[str(step), clock.spell(step), *ends, f"{w:g}"] for step, *ends, w in sample]
    show_table(["step", "starts at", "source", "target", "weight"], cells, left=(1, 2, 3))


def _show_nodes(options: "NodeOptions", contacts: "Contacts") -> None:
    from epicore.ingest import find_files, read_nodes
    from epicore.ingest.formats.table import describe_format
    from epicore.ingest.nodes import respelt

    table = respelt(read_nodes(options, Path()), contacts.records)
    (path,) = find_files([options.file], Path())
    show(f"\n{path}: {describe_format(path, Path(), options)}")
    show(f"  {_counts(table.files.row(0, named=True))}")
    active = {*contacts.records["source"].unique(), *contacts.records["target"].unique()}
    listed = len(active.intersection(table.nodes["node"]))
    regions = table.nodes["region"].drop_nulls().n_unique()
    show(f"  lists {listed:,} of the {len(active):,} nodes with contacts; regions: {regions:,}")
    for note in table.notes:
        tell(f"{'Warning' if note in table.cautions else 'Note'}: {note}")
