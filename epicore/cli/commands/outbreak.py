"""`epicore outbreak`."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from epicore.cli.answers import framed
from epicore.cli.commands.sharing import KeyFile, Pseudonymise, pseudonyms_key
from epicore.cli.locating import Database, StudyFile, locate
from epicore.cli.reading import MU_HELP, DateFormat, setting_value, with_settings
from epicore.cli.terminal import show, tell
from epicore.errors import InputError

if TYPE_CHECKING:
    from epicore.network.temporal import TemporalNetwork
    from epicore.pipeline.investigation.assumptions import Background
    from epicore.store.graph import Graph
    from epicore.study.analyses.outbreak import OutbreakSection

# What a study says of its own outbreak, and would be wrong for another file.
_OF_ONE_FILE = (
    "tests", "introduced_from", "introduced_to", "now", "origins", "measures_from", "stop_regions",
    "scenarios",
)  # fmt: skip
_MANY_CONTACTS = 100_000


def _text(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar)


def _column(what: str) -> Any:
    return _text(f"The column of the {what}: its name, or its position from 1.")


def outbreak(
    tests: Annotated[
        Path, typer.Argument(help="A file with a holding, a date and a result a row.")
    ],
    study: StudyFile = None,
    database: Database = None,
    disease: Annotated[str | None, _text("A disease of the study. Default: its only one.")] = None,
    mu: Annotated[str | None, _text(f"{MU_HELP} In place of a disease.")] = None,
    beta: Annotated[
        list[str] | None, _text("A value, or a range such as 0.01..0.05. Default: the disease's.")
    ] = None,
    sensitivity: Annotated[str | None, _text("Of a test of a holding. Default: 1.")] = None,
    specificity: Annotated[str | None, _text("Of a test of a holding. Default: 1.")] = None,
    introduced_from: Annotated[
        str | None,
        _text("The first date on which it may have come in. Default: 90 days before a positive."),
    ] = None,
    introduced_to: Annotated[
        str | None, _text("The last such date. Default: that of the first positive.")
    ] = None,
    now: Annotated[str | None, _text("The date that the answers are for.")] = None,
    horizon: Annotated[str | None, _text("How far to look ahead. Default: 28d.")] = None,
    trade: Annotated[
        Literal["last_year", "latest", "recorded"] | None,
        _text("The future trade. Default: a mix of the latest weeks and last year's."),
    ] = None,
    markets: Annotated[
        Literal["bypassed", "recorded"] | None,
        _text("How to treat the study's markets. Default: bypassed, unless one is positive."),
    ] = None,
    holding: Annotated[str | None, _column("holding")] = None,
    date: Annotated[str | None, _column("date of sampling")] = None,
    result: Annotated[str | None, _column("result")] = None,
    kind: Annotated[str | None, _column("kind of test")] = None,
    sheet: Annotated[str | None, _text("The sheet of a workbook that has the results.")] = None,
    date_format: DateFormat = None,
    settings: Annotated[
        list[str] | None,
        _text("Any key of [outbreak] or of its tests. Repeatable.", "--set", metavar="KEY=VALUE"),
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many visits to show.")] = 15,
    output: Annotated[
        Path | None, _text("A workbook (.xlsx) for the whole list and all else.", "--output", "-o")
    ] = None,
    form: Annotated[
        Literal["table", "csv", "json"],
        _text("csv gives the whole visiting list, and json every table.", "--format"),
    ] = "table",
    pseudonymise: Pseudonymise = False,
    key_file: KeyFile = None,
) -> None:
    """From test results, say who is infected, where it came from, and whom to visit."""
    from epicore.cli import outbreak_output
    from epicore.pipeline.investigation.answers import investigate
    from epicore.pipeline.investigation.assumptions import Background, disease_of, read_outbreak
    from epicore.report.outbreak_answers import Answers
    from epicore.report.source import Source
    from epicore.store.connections import open_database
    from epicore.store.graph import read_graph
    from epicore.store.sharing.pseudonyms import Scrubber

    if output:
        outbreak_output.check_workbook(output, tests)
    path = locate(database, study)
    with open_database(path) as connection:
        graph, source = read_graph(connection), Source(connection)
        run, unit, doubts = source.view("latest_run"), source.beta_unit, source.view("doubts")
        followed = source.view("market_flows")["followed"].sum()
    stored = json.loads(run["study"][0])
    flags = {
        "disease": disease, "mu": mu, "beta": _range(beta), "sensitivity": sensitivity,
        "specificity": specificity, "introduced_from": introduced_from,
        "introduced_to": introduced_to, "now": now, "horizon": horizon and setting_value(horizon),
        "trade": trade, "markets": markets, "holding": holding, "date": date, "result": result,
        "kind": kind, "sheet": sheet, "date_format": date_format,
    }  # fmt: skip
    section = _section(tests, stored.get("outbreak") or {}, flags, settings or [])
    background = Background.of(stored)
    disease_of(graph, section, background)
    key = pseudonyms_key(path, pseudonymise, key_file)
    try:
        results = read_outbreak(graph, section, background, Path())
    except InputError as error:
        hint = " A setting is given as --set KEY=VALUE." * bool(re.search("[Ss]et", str(error)))
        raise InputError(f"{error}{hint}") from None
    outbreak_output.tell_reading(results, pseudonymise)
    if followed:
        tell(
            "Warning: The database keeps no ear tags, so here the animals at a market are shared "
            "among its buyers. An [outbreak] section in the study follows each animal."
        )
    if graph.network.n_contacts > _MANY_CONTACTS:
        tell(
            "Working. On a large network this takes minutes; one value of --beta and a later "
            "--introduced-from make it quicker."
        )
    tables = dict(investigate(graph, results, section, background, _bypassed(graph, background)))
    if key:
        scrub = Scrubber(key).scrub
        tables = {name: scrub(name, rows) for name, rows in tables.items()}
        run, doubts = scrub("runs", run.select("reading", "synthetic")), scrub("doubts", doubts)
    answers = Answers(tables, graph.network.clock, unit, doubts.height > 0)
    synthetic = ["SYNTHETIC DATA."] * run["synthetic"][0]
    reading = " ".join(filter(None, [*synthetic, run["reading"][0]]))
    with framed(reading, doubts.to_dicts(), in_output=form == "table"):
        outbreak_output.show_answers(answers, form, top)
    if output:
        outbreak_output.write_visits(answers, [reading, *doubts["message"]], output)
        (show if form == "table" else tell)(f"\nWorkbook: {output}")
    elif form == "table" and answers.inferred:
        show("\nFor the whole visiting list and every table, add --output visits.xlsx.")


def _range(given: list[str] | None) -> list[str] | None:
    """The ends of a range, given as 0.01..0.05, 0.01-0.05, 0.01:0.05, 0.01,0.05 or one by one."""
    between = r"\.\.|:|(?<=\d)-|,(?=\s*0?\.)"
    return given and [end for text in given for end in re.split(between, text.strip("[]"))]


def _section(
    tests: Path, of_study: dict[str, Any], flags: dict[str, Any], settings: list[str]
) -> OutbreakSection:
    """The study's section, if it has one, with the flags and each KEY=VALUE laid over it."""
    from epicore.ingest.laboratory.options import LabOptions
    from epicore.study.analyses.outbreak import OutbreakSection
    from epicore.study.loading import checked

    given = with_settings(settings, flags)
    if of_study and Path(of_study["tests"]["file"]).name != tests.name:
        of_study = {key: value for key, value in of_study.items() if key not in _OF_ONE_FILE}
    if of_study:
        tell("Note: What is not given here is taken from the [outbreak] of the latest run.")
        of_study = of_study | {"scenarios": _as_written(of_study.get("scenarios", []))}
    if given.keys() & {"disease", "mu"}:
        of_study = of_study | {"disease": None, "mu": None}
    reader = dict(of_study.get("tests", {}))
    for key in list(given):
        own = key in LabOptions.model_fields and key not in OutbreakSection.model_fields
        if own or key.startswith("tests."):
            reader[key.removeprefix("tests.")] = given.pop(key)
    return checked(OutbreakSection, of_study | given | {"tests": reader | {"file": str(tests)}})


def _as_written(stored: Any) -> Any:
    """Stored measures without the empty lists that stand for keys that were not given."""
    if isinstance(stored, dict):
        return {key: _as_written(value) for key, value in stored.items() if value != []}
    return list(map(_as_written, stored)) if isinstance(stored, list) else stored


def _bypassed(graph: Graph, background: Background) -> TemporalNetwork | None:
    from epicore.models.markets import match_markets
    from epicore.pipeline.scope import market_nodes

    if background.markets is None:
        return None
    stay: Any = background.markets.stay  # the run has refused a fraction of a step
    return match_markets(graph.network, market_nodes(graph, background.markets), stay).network
