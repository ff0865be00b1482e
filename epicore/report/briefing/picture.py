"""Choosing the briefing's one picture: a map if the run has places, or else a ranking."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from epicore.report.blocks import Panel
from epicore.report.briefing import drawing
from epicore.report.briefing.drawing import CALM, SHADES, UNKNOWN, Look
from epicore.report.briefing.hotspots import hotspots
from epicore.report.briefing.thresholds import standings_by_case
from epicore.report.briefing.verdicts import (
    CAN_SPREAD,
    DEPENDS,
    READINGS,
    SAID,
    readings,
    regional_verdicts,
)
from epicore.report.briefing.words import Words, about, capital, odds, span
from epicore.report.figures.areas import region_areas
from epicore.report.text import Row, shortened, status_of
from epicore.store.verdicts import rests_on_few

_NAME = "briefing"
_MOST_BARS = 12
_SMALL_CIRCLE, _NO_SPREAD, _CANNOT_TELL = (
    "only in a small circle",
    "no lasting spread",
    "cannot tell",
)


@dataclass(frozen=True)
class _Regions:
    """The regions, highest risk first, each with its threshold and a key of `looks`."""

    rows: Sequence[tuple[str, float | None, str]]
    looks: dict[str, Look]
    legend: str
    subject: str


def picture(words: Words) -> Panel:
    """It goes with the first answer on spread."""
    if verdicts := readings(words):
        label, regions = verdicts[0][0]["disease"], _by_verdict(words, verdicts[0])
    else:
        whole, *rows = standings_by_case(words)[0]
        label, regions = whole["mu_label"], _by_threshold(words, whole, rows)
    if regions.rows:
        source = words.source
        ground = region_areas(source.view("boundaries"), source.view("nodes"))
        reading = f"{regions.subject}, judged by the {words.trade} within each region."
        reading += " In doubt, as the files may have been misread." * words.in_doubt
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
        if any(beta for _, beta, _ in regions.rows):
            return _ranking(words, regions, reading)
    return _holdings(words, label)


def _by_verdict(words: Words, verdicts: Sequence[Row]) -> _Regions:
    def kind(row: Row) -> str:
        if rests_on_few(row):
            return _SMALL_CIRCLE
        return SAID[row["verdict"]] if row["verdict"] in (CAN_SPREAD, DEPENDS) else calm

    whole, calm = verdicts[0], _CANNOT_TELL if words.in_doubt else "dies out locally"
    looks: dict[str, Look] = {
        SAID[CAN_SPREAD]: {"facecolor": SHADES[0]},
        SAID[DEPENDS]: {"facecolor": SHADES[2]},
        _SMALL_CIRCLE: {"facecolor": SHADES[3]},
        calm: UNKNOWN if words.in_doubt else CALM,
    }
    rows = regional_verdicts(words, whole).to_dicts()
    subject = capital(shortened(whole["disease"], 50))
    subject += f" {READINGS[whole['markets']]}" * (len(verdicts) > 1)
    return _Regions([(r["region"], r["beta_crit"], kind(r)) for r in rows], looks, "", subject)


def _by_threshold(words: Words, whole: Row, rows: Sequence[Row]) -> _Regions:
    """The regions fall into classes of equal width on a logarithmic scale."""
    betas = {r["region"]: r["beta"] for r in rows if r["beta"] and r["basis"] != "ib"}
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

    def blank(row: Row) -> str:
        statuses = {status_of(row, "cb"), row["mc_status"] or "no_threshold"}
        sure = statuses == {"no_threshold"} and not (words.in_doubt or row["ib"])
        return _NO_SPREAD if sure else _CANNOT_TELL

    return _Regions(
        [(r["region"], betas.get(r["region"]), kinds.get(r["region"]) or blank(r)) for r in rows],
        looks | {_NO_SPREAD: CALM, _CANNOT_TELL: UNKNOWN},
        "Takes off above (darker is more risk)" * bool(betas),
        f"For {words.illness(whole)}" if whole["mu_label"] else "Spread",
    )


def _ranking(words: Words, regions: _Regions, reading: str) -> Panel:
    bars = [
        (shortened(words.region(region), 20), 1 / beta, odds(beta), regions.looks[kind])
        for region, beta, kind in regions.rows
        if beta
    ][:_MOST_BARS]
    if len(bars) < len(regions.rows):
        reading += f" It shows {len(bars)} of {len(regions.rows):,} regions."
    draw = partial(drawing.draw_bars, bars, "Takes off above this; longer is more risk")
    return Panel(_NAME, "The regions most at risk", reading, draw)


def _holdings(words: Words, label: str | None) -> Panel:
    found, places = hotspots(words, label), words.source.query("figure_places")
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
