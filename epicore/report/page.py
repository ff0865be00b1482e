"""The report: one HTML file that needs nothing else."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from epicore.report.blocks import Item, Panel, Section, Table
from epicore.report.briefing import briefing
from epicore.report.drawing import Drawing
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
_MOST_ROWS, _FIRST_ROWS = 40, 30


@dataclass(frozen=True)
class _Shown:
    kind: str
    item: Item
    figure: int
    """A panel's number in the drawing."""


@dataclass(frozen=True)
class _Chapter:
    """A section as it stands on the page, with its part of the evidence and of the appendix."""

    number: int
    title: str
    lead: str
    evidence: list[_Shown]
    appendix: list[_Shown]


def build_page(
    database: Path,
    html: Path,
    folder: FigureFolder | None,
    drawing: Drawing,
    run_id: int | None = None,
    key: bytes | None = None,
) -> None:
    """`write_page` for a run of the database, pseudonymised if there is a `key`."""
    with open_run(database, run_id, key) as connection:
        source = Source(connection, pseudonymised=key is not None, remembered={})
        write_page(source, html, folder, drawing)


def section_makers() -> list[Callable[[Source], Section]]:
    """The fixed sections and those that the analyses declare, each once and in its place."""
    placed = [*_FIXED_SECTIONS.items(), *((each.place, each.reporter()) for each in declarations())]
    return list(dict.fromkeys(make for _, make in sorted(placed, key=lambda pair: pair[0])))


def write_page(source: Source, html: Path, folder: FigureFolder | None, drawing: Drawing) -> None:
    """Replace the page whole, and leave the `folder` ready to be filled from the `drawing`."""
    formats = folder.formats if folder else ()
    sections = (section for make in section_makers() if (section := make(source)).items)
    chapters = [
        _chapter(number, section, drawing, bool(formats))
        for number, section in enumerate(sections, 1)
    ]
    opening = briefing(source)
    opening_figure = drawing.add(opening.panel.draw, keep=False)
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
        source=source,
        chapters=chapters,
        briefing=opening,
        briefing_figure=opening_figure,
        images=drawing.images(formats),
    )
    if folder is not None:
        folder.clear(_figure_names(chapters))
    replace_file(html, page.encode())


def _chapter(number: int, section: Section, drawing: Drawing, for_papers: bool) -> _Chapter:
    chapter = _Chapter(number, section.title, section.lead, [], [])
    for item in (part for whole in section.items for part in _parts(whole)):
        figure = drawing.add(item.draw, for_papers) if isinstance(item, Panel) else -1
        shown = _Shown(type(item).__name__.lower(), item, figure)
        (chapter.appendix if item.in_appendix else chapter.evidence).append(shown)
    return chapter


def _figure_names(chapters: list[_Chapter]) -> dict[int, str]:
    every = (shown for chapter in chapters for shown in chapter.evidence + chapter.appendix)
    return dict(sorted((s.figure, s.item.name) for s in every if isinstance(s.item, Panel)))


def _parts(item: Item) -> Iterator[Item]:
    """A long table of the evidence goes on in the appendix."""
    if not isinstance(item, Table) or item.in_appendix or len(item.rows) <= _MOST_ROWS:
        yield item
        return
    first, rest = item.rows[:_FIRST_ROWS], item.rows[_FIRST_ROWS:]
    onward = f"{item.reading} The other {len(rest):,} rows are in the appendix."
    yield replace(item, reading=onward, rows=first)
    yield replace(item, title=f"{item.title} (continued)", rows=rest, in_appendix=True)
