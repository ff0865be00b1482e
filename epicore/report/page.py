"""The report: one HTML file that needs nothing else."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from epicore.report.blocks import Draw, Item, Section, Table
from epicore.report.briefing import briefing
from epicore.report.briefing.picture import picture
from epicore.report.briefing.words import Words
from epicore.report.figures.pictures import Picture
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
_MOST_KEPT = 60
"""A picture holds about 5 MB. Those of a larger page are drawn again for their files."""
_TEMPLATES = Environment(
    loader=PackageLoader("epicore.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def build_page(
    database: Path,
    html: Path,
    folder: FigureFolder | None,
    run_id: int | None = None,
    key: bytes | None = None,
) -> None:
    """`write_page` for a run of the database, pseudonymised if there is a `key`."""
    with open_run(database, run_id, key) as connection:
        write_page(Source(connection, pseudonymised=key is not None), html, folder)


def section_makers() -> list[Callable[[Source], Section]]:
    """The fixed sections and those that the analyses declare, each once and in its place."""
    placed = [*_FIXED_SECTIONS.items(), *((each.place, each.reporter()) for each in declarations())]
    return list(dict.fromkeys(make for _, make in sorted(placed, key=lambda pair: pair[0])))


def write_page(source: Source, html: Path, folder: FigureFolder | None = None) -> None:
    """Replace the page whole, and leave the `folder` ready to be filled."""
    made = (make(source) for make in section_makers())
    sections = [
        replace(section, items=[part for item in section.items for part in _parts(item)])
        for section in made
        if section.items
    ]
    opening, picture_of = picture(Words(source)), lru_cache(_MOST_KEPT)(Picture)

    def file(draw: Draw, form: str) -> bytes:
        return picture_of(draw).file(form)

    page = _TEMPLATES.get_template("page.html").render(
        source=source,
        sections=sections,
        briefing=briefing(source),
        briefing_panel=opening,
        picture_of=picture_of,
    )
    if folder is not None:
        figures = [each for section in sections for each in section.figures(folder.on_request)]
        figures.append((opening.name, opening.draw))
        folder.clear((name, partial(file, draw)) for name, draw in figures)
    replace_file(html, page.encode())


def _parts(item: Item) -> Iterator[Item]:
    """A long table of the evidence goes on in the appendix."""
    if not isinstance(item, Table) or item.in_appendix or len(item.rows) <= _MOST_ROWS:
        yield item
        return
    first, rest = item.rows[:_FIRST_ROWS], item.rows[_FIRST_ROWS:]
    onward = f"{item.reading} The other {len(rest):,} rows are in the appendix."
    yield replace(item, reading=onward, rows=first)
    yield replace(item, title=f"{item.title} (continued)", rows=rest, in_appendix=True)
