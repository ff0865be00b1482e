"""The report: one HTML file that needs nothing else."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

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

    title: str
    lead: str
    shown: list[_Shown]
    number: int = 0

    @property
    def evidence(self) -> list[_Shown]:
        return [each for each in self.shown if not each.item.in_appendix]

    @property
    def appendix(self) -> list[_Shown]:
        return [each for each in self.shown if each.item.in_appendix]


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


@cache
def page_template() -> Template:
    templates = Environment(
        loader=PackageLoader("epicore.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html")


def write_page(source: Source, html: Path, folder: FigureFolder | None, drawing: Drawing) -> None:
    """Replace the page whole, and leave the `folder` ready to be filled from the `drawing`."""
    formats = folder.formats if folder else ()
    makers, made = section_makers(), {}
    # The sweeps have most of the figures, which keep the workers busy while the rest is read.
    for make in sorted(makers, key=lambda make: make is not sweep_section):
        made[make] = _chapter(make(source), drawing, bool(formats))
    kept = (made[make] for make in makers if made[make].shown)
    chapters = [replace(chapter, number=number) for number, chapter in enumerate(kept, 1)]
    opening = briefing(source)
    opening_figure = drawing.add(opening.panel.draw, keep=False)
    page = page_template().render(
        run=source.run,
        pseudonymised=source.pseudonymised,
        source=source,
        chapters=chapters,
        briefing=opening,
        briefing_figure=opening_figure,
        images=drawing.images(formats),
    )
    if folder is not None:
        every = (shown for chapter in chapters for shown in chapter.shown)
        folder.clear({s.figure: s.item.name for s in every if isinstance(s.item, Panel)})
    replace_file(html, page.encode())


def _chapter(section: Section, drawing: Drawing, for_papers: bool) -> _Chapter:
    shown = []
    for item in (part for whole in section.items for part in _parts(whole)):
        figure = drawing.add(item.draw, for_papers) if isinstance(item, Panel) else -1
        shown.append(_Shown(type(item).__name__.lower(), item, figure))
    return _Chapter(section.title, section.lead, shown)


def _parts(item: Item) -> Iterator[Item]:
    """A long table of the evidence goes on in the appendix."""
    if not isinstance(item, Table) or item.in_appendix or len(item.rows) <= _MOST_ROWS:
        yield item
        return
    first, rest = item.rows[:_FIRST_ROWS], item.rows[_FIRST_ROWS:]
    onward = f"{item.reading} The other {len(rest):,} rows are in the appendix."
    yield replace(item, reading=onward, rows=first)
    yield replace(item, title=f"{item.title} (continued)", rows=rest, in_appendix=True)
