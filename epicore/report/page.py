"""The report: one HTML file that needs nothing else."""

from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from epicore.report.decisions import closure_section, sensitivity_section
from epicore.report.dynamics import dynamics_section
from epicore.report.figure_files import FigureFolder, replace_file
from epicore.report.headline import headline_section
from epicore.report.network import network_section
from epicore.report.panels import Panel, Section, Statement, Table
from epicore.report.pictures import render
from epicore.report.quality import provenance_section, quality_section
from epicore.report.risk import risk_section
from epicore.report.rolling import rolling_section
from epicore.report.scenarios import scenarios_section
from epicore.report.source import Source
from epicore.report.sweeps import sweep_section
from epicore.report.threshold_tables import limits_section, threshold_section
from epicore.report.tracing import tracing_section

SECTIONS: Sequence[Callable[[Source], Section]] = (
    headline_section,
    risk_section,
    threshold_section,
    sensitivity_section,
    closure_section,
    scenarios_section,
    rolling_section,
    tracing_section,
    sweep_section,
    limits_section,
    dynamics_section,
    network_section,
    quality_section,
    provenance_section,
)


def write_report(source: Source, html: Path, figures: Path | None) -> None:
    """Write the page, and each figure as PDF and PNG into the folder `figures`.

    Files are replaced whole. Of the folder's other files, only an earlier report's are removed.
    """
    folder = None if figures is None else FigureFolder(figures)
    sections = [
        {"title": section.title, "lead": section.lead, "groups": _groups(section, folder)}
        for section in (make(source) for make in SECTIONS)
        if section.items
    ]
    templates = Environment(
        loader=PackageLoader("epicore.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        run=source.run, pseudonymised=source.pseudonymised, sections=sections
    )
    replace_file(html, page.encode())
    if folder is not None:
        folder.remove_stale()


def _groups(section: Section, folder: FigureFolder | None) -> list[tuple[str, list[Any]]]:
    """Runs of items of one kind, which share a grid."""

    def shown(item: Panel | Table | Statement) -> object:
        if not isinstance(item, Panel):
            return item
        picture = render(item, for_print=folder is not None)
        if folder is not None:
            folder.add(item.name, picture.files)
        return {"title": item.title, "reading": item.reading, "image": picture.embedded}

    runs = groupby(section.items, lambda item: type(item).__name__.lower())
    return [(kind, [shown(item) for item in items]) for kind, items in runs]
