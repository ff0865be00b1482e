"""`epicore sentinels`."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from epicore.cli.answers import framed, stored_reading
from epicore.cli.commands.intervene import _chosen_mu
from epicore.cli.commands.sharing import KeyFile, Pseudonymise, pseudonyms_key
from epicore.cli.locating import Database, StudyFile, locate
from epicore.cli.reading import MU_HELP
from epicore.cli.terminal import show, show_table, tell
from epicore.errors import InputError
from epicore.findings import Finding

if TYPE_CHECKING:
    import polars as pl

    from epicore.models.surveillance.sentinels import Sentinels
    from epicore.pipeline.scope import NamedCourse
    from epicore.store.graph import Graph
    from epicore.store.writing import Tables
    from epicore.study.analyses.sentinels import SentinelsSection

_SPAN = "in steps or as a duration"
_ABOVE_THE_THRESHOLD = 2


def _option(text: str, **more: Any) -> Any:
    return typer.Option(help=text, show_default=False, **more)


def sentinels(
    study: StudyFile = None,
    database: Database = None,
    budget: Annotated[int | None, _option("The number of sentinels. Default: 20.")] = None,
    aim: Annotated[
        Literal["often", "soon", "small"] | None,
        _option("Find outbreaks most often, soonest, or while smallest. Default: often."),
    ] = None,
    beta: Annotated[
        str | None,
        _option("The transmission probability. Default: the disease's, or twice the threshold."),
    ] = None,
    mu: Annotated[
        str | None,
        _option(f"{MU_HELP} Or a disease's name. Default: the study's first disease, or first mu."),
    ] = None,
    horizon: Annotated[
        str | None, _option(f"The time in which to find an outbreak, {_SPAN}. Default: 90d.")
    ] = None,
    every: Annotated[
        str | None, _option(f"The time between two samples, {_SPAN}. Default: one step.")
    ] = None,
    sensitivity: Annotated[
        str | None, _option("The chance that a sample finds an infectious holding. Default: 1.")
    ] = None,
    region: Annotated[str | None, _option("Use only this region's holdings and contacts.")] = None,
    candidate: Annotated[list[str] | None, _option("A holding that may be chosen.")] = None,
    candidate_type: Annotated[list[str] | None, _option("A type that may be chosen.")] = None,
    exclude: Annotated[list[str] | None, _option("A holding that may not be chosen.")] = None,
    exclude_type: Annotated[list[str] | None, _option("A type that may not be chosen.")] = None,
    min_size: Annotated[
        int | None, _option("Count outbreaks of at least so many holdings. Default: 2.")
    ] = None,
    runs: Annotated[
        int | None, _option("Outbreaks to choose on, at most 10 million. Default: up to 400,000.")
    ] = None,
    holdout: Annotated[
        bool | None, _option("Whether to try the choice on a later period. Default: yes.")
    ] = None,
    form: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="How to write the list.")
    ] = "table",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Also save the list: .csv, or .xlsx with its scores."),
    ] = None,
    pseudonymise: Pseudonymise = False,
    key_file: KeyFile = None,
) -> None:
    """Say at which holdings to sample, from the latest run's network.

    If the run's study has [[sentinels]], the first of them gives the defaults.
    """
    import numpy as np

    from epicore.models.surveillance.sentinels import choose_sentinels
    from epicore.network.labels import name_some
    from epicore.pipeline.analyses.sentinels import sentinel_arguments
    from epicore.store.connections import open_database
    from epicore.store.graph import read_graph
    from epicore.store.sharing.extracts import open_run
    from epicore.study.analyses.sentinels import SentinelsSection
    from epicore.study.checking import checked

    if output and (output.suffix not in (".csv", ".xlsx") or not output.parent.is_dir()):
        raise InputError(f"--output {output} must end in .csv or .xlsx, in a folder that exists.")
    path = locate(database, study)
    key = pseudonyms_key(path, pseudonymise, key_file)
    with open_database(path) as connection:
        graph = read_graph(connection)
        [(text,)] = connection.execute("SELECT study FROM latest_run").fetchall()
        thresholds = connection.sql("FROM thresholds WHERE model = 'cb' AND beta_crit > 0").pl()
    with open_run(path, key=key) as connection:
        reading = stored_reading(connection)
    stored = json.loads(text)
    given = {
        "budget": budget, "aim": aim, "beta": beta, "mu": mu, "horizon": _span(horizon),
        "every": _span(every), "sensitivity": sensitivity, "regions": region,
        "candidates": candidate, "candidate_types": candidate_type, "exclude": exclude,
        "exclude_types": exclude_type, "min_size": min_size, "runs": runs, "holdout": holdout,
    }  # fmt: skip
    defaults = _defaults(stored, given)
    given = {name: value for name, value in given.items() if value is not None}
    section = checked(SentinelsSection, defaults | given, "--")
    name, regions = region or section.regions[0].replace("*", "all"), graph.nodes["region"]
    if name != "all" and name not in regions:
        known = name_some(["all", *regions.drop_nulls().unique().sort()], 20)
        raise InputError(f"There is no region {name!r} with contacts. The regions are {known}.")
    positions = np.flatnonzero(regions.eq_missing(name).to_numpy() | (name == "all"))
    recovery, used, cautions = _disease(stored, section, graph, thresholds.filter(region=name))
    if stored.get("markets"):
        cautions.append(Finding("sentinels_markets_as_farms"))
    arguments = sentinel_arguments(graph, positions, recovery, section)
    tell(f"Simulating outbreaks with beta = {used:g} ...")
    chosen = choose_sentinels(
        **arguments,
        beta=used,
        weighting=stored["model"]["weighting"],
        seed=stored["monte_carlo"]["seed"],
        threads=stored["monte_carlo"].get("threads"),
    )
    chosen = replace(chosen, notes=(*cautions, *chosen.notes))
    tables = _tables(chosen, graph, key)
    with framed(*reading, [recovery.course.describe(chosen.clock)], form == "table"):
        case = recovery.label if recovery.is_disease else f"mu {recovery.label}"
        title = f"Region {name}, {case}: each row scores the list up to it"
        _show(title, chosen, tables, form)
    if output:
        _save(tables, reading[1], output)


def _span(given: str | None) -> int | str | None:
    return int(given) if given and given.isdecimal() else given


def _defaults(stored: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The study's first section, without what the options that were given stand in for."""
    if not stored.get("sentinels"):
        return {}
    tell("Note: what is not given as an option is taken from the study's first [[sentinels]].")
    section: dict[str, Any] = stored["sentinels"][0]
    if given["candidates"] or given["candidate_types"]:
        section |= {"candidates": [], "candidate_types": []}
    diseases = {disease["name"] for disease in stored["diseases"]}
    if given["mu"] in diseases and given["mu"] not in (section["mu"] or ()):
        section["beta"] = None  # another disease brings its own
    return section


def _disease(
    stored: dict[str, Any], section: SentinelsSection, graph: Graph, thresholds: pl.DataFrame
) -> tuple[NamedCourse, float, list[Finding]]:
    """The course and β that were asked for or that the study suggests, and any caution."""
    from epicore.pipeline.scope import lay_out, lay_out_disease
    from epicore.study.analyses.diseases import DiseaseSection
    from epicore.study.sections import ModelSection

    mu = str(section.mu[0]) if section.mu else None
    for disease in map(DiseaseSection.model_validate, stored.get("diseases", [])):
        if mu in (None, disease.name):
            beta = disease.beta[-1] if section.beta is None else section.beta
            return lay_out_disease(disease, graph), beta, []
    settings = ModelSection.model_validate(stored["model"])
    recovery = lay_out(_chosen_mu(settings, mu), graph.nodes, graph.clock)
    if section.beta is not None:
        return recovery, section.beta, []
    if (found := thresholds.filter(mu_label=recovery.label)).is_empty():
        raise InputError(
            "Give the transmission probability, as in --beta 0.05. "
            f"At mu {recovery.label} the study has neither a disease nor a threshold to go by."
        )
    beta = min(1.0, float(f"{_ABOVE_THE_THRESHOLD * found['beta_crit'][0]:.2g}"))
    return recovery, beta, [Finding("sentinels_beta_assumed", beta=beta)]


def _tables(chosen: Sentinels, graph: Graph, key: bytes | None) -> Tables:
    from epicore.pipeline.analyses.sentinels import sentinel_tables
    from epicore.report.sentinel_tables import with_holdings
    from epicore.store.sharing.pseudonyms import Scrubber

    tables = dict(sentinel_tables(chosen))
    listed = with_holdings(tables["sentinels"], graph.nodes)
    if key:
        kept = listed.select("rank", "node_region")
        listed = Scrubber(key).scrub("sentinels", listed.drop("node_region")).join(kept, "rank")
    return tables | {"sentinels": listed.sort("rank")}


def _show(title: str, chosen: Sentinels, tables: Tables, form: str) -> None:
    from epicore.report.sentinel_tables import list_cells, score_cells
    from epicore.report.text import time_unit_for
    from epicore.store.sharing.exporting import without_formulas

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


def _save(tables: Tables, doubts: list[dict[str, Any]], output: Path) -> None:
    import polars as pl

    from epicore.store.sharing import exporting

    if output.suffix == ".xlsx":
        sheets = {**tables, "doubts": pl.DataFrame(doubts)} if doubts else tables
        exporting.write_workbook(sheets, output)
    else:
        exporting.write_csv({output.stem: tables["sentinels"]}, output.parent)
    tell(f"Saved to {output}")
