"""The report: one HTML file that needs nothing else."""

from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from epicore.report.blocks import Panel, Section, Statement, Table
from epicore.report.briefing import briefing
from epicore.report.figures.pictures import render
from epicore.report.files import FigureFolder, replace_file
from epicore.report.sections.headline import headline_section
from epicore.report.sections.network import network_section
from epicore.report.sections.quality import provenance_section, quality_section
from epicore.report.sections.regions import risk_section
from epicore.report.sections.sweeps import sweep_section
from epicore.report.sections.thresholds import threshold_section
from epicore.report.source import Source
from epicore.store.sharing.extracts import open_run
from epicore.study.analyses import declarations

_FIXED_SECTIONS = {
    10: headline_section,
    20: risk_section,
    30: threshold_section,
    90: sweep_section,
    120: network_section,
    130: quality_section,
    140: provenance_section,
}


def build_report(
    database: Path,
    html: Path,
    run_id: int | None = None,
    key: bytes | None = None,
    figures: bool = True,
) -> None:
    """Write a run's page, pseudonymised if there is a `key`, and beside it a folder of figures."""
    with open_run(database, run_id, key) as connection:
        html.parent.mkdir(parents=True, exist_ok=True)
        folder = html.with_suffix(".figures") if figures else None
        write_report(Source(connection, pseudonymised=key is not None), html, folder)


def section_makers() -> list[Callable[[Source], Section]]:
    """The fixed sections and those that the analyses declare, each once and in its place."""
    placed = [*_FIXED_SECTIONS.items(), *((each.place, each.reporter()) for each in declarations())]
    return list(dict.fromkeys(make for _, make in sorted(placed, key=lambda pair: pair[0])))


def write_report(source: Source, html: Path, figures: Path | None) -> None:
    """Write the page, and each figure as PDF and PNG into the folder `figures`.

    Files are replaced whole. Figures of an earlier report are removed, and other files stay.
    """
    folder = None if figures is None else FigureFolder(figures)
    sections = [
        {"title": section.title, "lead": section.lead, "groups": _groups(section, folder)}
        for section in (make(source) for make in section_makers())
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
        run=source.run,
        pseudonymised=source.pseudonymised,
        sections=sections,
        briefing=briefing(source),
    )
    replace_file(html, page.encode())
    if folder is not None:
        folder.remove_stale()


def _groups(section: Section, folder: FigureFolder | None) -> list[tuple[str, list[Any]]]:
    """Group neighbouring items of one kind, which share a grid on the page."""

    def shown(item: Panel | Table | Statement) -> object:
        if not isinstance(item, Panel):
            return item
        picture = render(item, for_print=folder is not None)
        if folder is not None:
            folder.add(item.name, picture.files)
        return {"title": item.title, "reading": item.reading, "image": picture.embedded}

    runs = groupby(section.items, lambda item: type(item).__name__.lower())
    return [(kind, [shown(item) for item in items]) for kind, items in runs]
