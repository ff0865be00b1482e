"""Choosing the briefing's one picture: a map if the run has places, or else a ranking."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from epicore.report.blocks import Panel
from epicore.report.briefing import drawing
from epicore.report.briefing.drawing import SHADES, Look
from epicore.report.briefing.hotspots import hotspots
from epicore.report.briefing.standings import CANNOT_TELL, COLOURS, word
from epicore.report.briefing.words import Words, about, capital, odds, span
from epicore.report.text import shortened
from epicore.store.standings import Standing

_NAME = "briefing"
_MOST_BARS = 12
_LEAST = 1e-12  # stands for a threshold of 0 on a logarithmic scale
_LOOKS: dict[str, Look] = {said: {"facecolor": colour} for said, colour in COLOURS.items()}
_LOOKS[CANNOT_TELL]["hatch"] = "////"


@dataclass(frozen=True)
class _Regions:
    """The regions, highest risk first, each with its threshold and a key of `looks`."""

    rows: Sequence[tuple[str, float | None, str]]
    looks: dict[str, Look]
    legend: str
    subject: str


def picture(words: Words) -> Panel:
    """It goes with the first answer on spread."""
    whole = words.wholes[0]
    places = words.regions_of(whole)
    regions = _by_threshold(words, whole, places)
    if whole.mu_label in words.diseases:
        rows = [(each.region, each.beta_crit, word(each)) for each in places]
        legend = f"Through local {words.trade} alone"
        regions = _Regions(rows, _LOOKS, legend, capital(shortened(whole.mu_label, 50)))
    if regions.rows:
        source = words.source
        ground = source.ground
        reading = f"{regions.subject}, judged by the recorded {words.trade} within each region."
        reading += " The records are in doubt." * words.in_doubt
        reading += " It does not show the outbreak." * bool(source.view("investigation").height)
        if ground is not None:
            kinds = {region: kind for region, _, kind in regions.rows}
            drawn = {area.region for area in ground.areas}
            if missing := [region for region in kinds if region not in drawn]:
                reading += f" Not on the map: {words.regions(missing, 2)}."
            names = source.names.regions
            draw = partial(
                drawing.draw_regions, ground, kinds, names, regions.looks, regions.legend
            )
            return Panel(_NAME, "Where it can spread", reading, draw)
        if any(beta is not None for _, beta, _ in regions.rows):
            return _ranking(words, regions, reading)
    return _holdings(words, whole)


def _by_threshold(words: Words, whole: Standing, places: Sequence[Standing]) -> _Regions:
    """The regions fall into classes of equal width on a logarithmic scale."""
    betas = {p.region: max(p.beta_crit or 0, _LEAST) for p in places if p.standing is None}
    classes: dict[int, list[str]] = {}
    for region, beta in betas.items():
        low, high = min(betas.values()), max(betas.values())
        place = math.log(beta / low) / max(math.log(high / low), math.log(2))
        classes.setdefault(min(int(place * len(SHADES)), len(SHADES) - 1), []).append(region)
    kinds: dict[str, str] = {}
    looks: dict[str, Look] = {}
    for shade, names in classes.items():
        kind = span(odds(betas[names[0]]), odds(betas[names[-1]]))
        looks[kind] = {"facecolor": SHADES[shade]}
        kinds |= dict.fromkeys(names, kind)
    return _Regions(
        [(p.region, p.beta_crit, kinds.get(p.region, word(p))) for p in places],
        looks | _LOOKS,
        "Takes off above (darker is more risk)" * bool(betas),
        f"For {words.illness(whole.mu_label, whole.mu)}",
    )


def _ranking(words: Words, regions: _Regions, reading: str) -> Panel:
    bars = [
        (shortened(words.region(name), 20), 1 / max(beta, _LEAST), odds(beta), regions.looks[kind])
        for name, beta, kind in regions.rows
        if beta is not None
    ][:_MOST_BARS]
    if len(bars) < len(regions.rows):
        reading += f" It shows {len(bars)} of {len(regions.rows):,} regions."
    draw = partial(drawing.draw_bars, bars, "Takes off above this; longer is more risk")
    return Panel(_NAME, "The regions most at risk", reading, draw)


def _holdings(words: Words, whole: Standing) -> Panel:
    found, places = hotspots(words, whole), words.source.query("figure_places")
    title, marked = capital(found.who), found.rows.join(places, on="node")
    if marked.height and places.select("x", "y").n_unique() > 1:
        reading = f"The top {marked.height} in red, among all {words.many} whose place is known."
        return Panel(_NAME, title, reading, partial(drawing.draw_places, places, marked))
    look = {"facecolor": SHADES[1]}
    bars = [
        (shortened(node, 20), value, f"{value:,.0f}" if value >= 10 else about(value), look)
        for node, value in found.rows.rows()
    ]
    reading = f"The top {len(bars)}, each under its identifier."
    return Panel(_NAME, title, reading, partial(drawing.draw_bars, bars, found.measure))
