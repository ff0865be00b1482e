"""The job for an outbreak under way."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from epicore.ingest.laboratory.results import LabResults
from epicore.pipeline.investigation.answers import investigate
from epicore.pipeline.investigation.assumptions import Background, disease_of, read_outbreak
from epicore.pipeline.jobs import Job, note_rows
from epicore.pipeline.scope import Scope, errors_about
from epicore.store.writing import Tables
from epicore.study.analyses.outbreak import OutbreakSection


def outbreak_jobs(scope: Scope, section: OutbreakSection) -> Iterator[Job]:
    background = Background.of(scope.study.model_dump(mode="json"))
    with errors_about("[outbreak]"):
        disease_of(scope.graph, section, background)
        results = scope.lab_results or read_outbreak(
            scope.graph, section, background, scope.study.folder, scope.tests
        )
    arguments = {
        "graph": scope.graph,
        "results": results,
        "section": section,
        "background": background,
        "bypassed": scope.markets and scope.markets.network,
    }
    yield Job("outbreak", outbreak_rows, arguments, {})


def outbreak_rows(results: LabResults, **arguments: Any) -> Tables:
    """The answers, and the account of the file of results."""
    with errors_about("[outbreak]"):
        tables = investigate(results=results, **arguments)
    return {
        **tables,
        "input_files": results.files.with_columns(role=pl.lit("tests")),
        "rejected_rows": results.rejected,
        "notes": note_rows(remarks=results.remarks),
    }
