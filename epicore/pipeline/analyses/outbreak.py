"""The job for an outbreak under way."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from epicore.errors import InputError
from epicore.pipeline.investigation.answers import investigate
from epicore.pipeline.investigation.assumptions import Background, disease_of, read_outbreak
from epicore.pipeline.jobs import Job, note_rows
from epicore.pipeline.scope import Scope
from epicore.store.graph import Graph
from epicore.store.writing import Tables
from epicore.study.analyses.outbreak import OutbreakSection


def outbreak_jobs(scope: Scope, section: OutbreakSection) -> Iterator[Job]:
    background = Background.of(scope.study.model_dump(mode="json"))
    try:
        disease_of(scope.graph, section, background)
        results = read_outbreak(scope.graph, section, background, scope.study.folder)
    except InputError as error:
        raise InputError(f"[outbreak]: {error}") from None
    arguments = {
        "graph": scope.graph,
        "idle": scope.graph.idle,  # a graph's fingerprint leaves them out
        "results": results,
        "section": section,
        "background": background,
        "bypassed": scope.markets and scope.markets.network,
    }
    yield Job("outbreak", outbreak_rows, arguments, {})


def outbreak_rows(graph: Graph, idle: pl.DataFrame, **arguments: Any) -> Tables:
    """The answers, and the account of the file of results."""
    try:
        tables = investigate(replace(graph, idle=idle), **arguments)
    except InputError as error:
        raise InputError(f"[outbreak]: {error}") from None
    results = arguments["results"]
    return {
        **tables,
        "input_files": results.files.with_columns(role=pl.lit("tests")),
        "rejected_rows": results.rejected,
        "notes": note_rows(remarks=results.remarks),
    }
