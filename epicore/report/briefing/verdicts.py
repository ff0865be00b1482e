"""The verdict on each named disease, and the two readings of the markets."""

import math
from collections.abc import Iterator

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Tone, Topic
from epicore.report.briefing.hotspots import where_without_regions
from epicore.report.briefing.words import WHOLE, Words, between, capital, month_name, odds, span
from epicore.report.text import Row, listed, percent, shortened
from epicore.store.verdicts import AS_RECORDED, BYPASSED, rests_on_few

CAN_SPREAD, DEPENDS, DIES_OUT = "can spread", "depends on β", "dies out"
SAID = {CAN_SPREAD: "can spread", DEPENDS: "may spread", DIES_OUT: "dies out"}
READINGS = {
    AS_RECORDED: "if markets stay infected as farms do",
    BYPASSED: "if animals only pass through markets",
}
_GRAVITY = {CAN_SPREAD: 3, DEPENDS: 2, DIES_OUT: 1}
_CLOSE = 1.5  # simulated thresholds often lie this far above the calculated one


def readings(words: Words) -> list[list[Row]]:
    """For each disease the whole network's verdicts, the gravest disease and reading first."""
    whole = words.source.view("verdicts").filter(region=WHOLE)
    found: list[list[Row]] = [
        sorted(rows, key=lambda row: (-_gravity(row), row["markets"]))
        for name in words.diseases
        if (rows := whole.filter(disease=name).to_dicts())
    ]
    return sorted(found, key=lambda rows: -_gravity(rows[0]))


def regional_verdicts(words: Words, whole: Row) -> pl.DataFrame:
    """The regions' rows that go with the whole network's, highest risk first."""
    rows = words.source.view("verdicts").filter(disease=whole["disease"], markets=whole["markets"])
    return rows.filter(pl.col("region") != WHOLE).sort("beta_crit", "region", nulls_last=True)


def verdict_answers(words: Words) -> Iterator[Answer]:
    for worst, *others in readings(words):
        headline, tone = _headline(words, worst, others)
        points = [
            Point("Why", _why(words, worst)),
            Point("Where", _where(words, worst)),
            Point("How sure", " ".join(_certainty(words, worst, others)), essential=True),
            Point("How far", " ".join(_reach(words, worst))),
            Point("When", _months(words, worst)),
        ]
        points = [point for point in points if point.text]
        yield Answer(Topic.SPREAD, headline, points, tone=tone, urgency=_gravity(worst))
        yield from _detection(words, worst, bool(others))


def _gravity(row: Row) -> float:
    return _GRAVITY[row["verdict"]] - 0.5 * rests_on_few(row)


def _headline(words: Words, worst: Row, others: list[Row]) -> tuple[str, Tone]:
    name, verdict = capital(shortened(worst["disease"], 50)), worst["verdict"]
    through = "through these contacts" if words.people else "through the trade in animals"
    doubt = ", but the files may have been misread" * words.in_doubt
    if others and others[0]["verdict"] != verdict:
        first, second = (f"{SAID[r['verdict']]} {READINGS[r['markets']]}" for r in (worst, *others))
        return f"{name} {first}, and {second}{doubt}.", "unsure"
    if rests_on_few(worst):
        circle = words.count(worst["circle"])
        return f"{name} {SAID[verdict]} within a circle of only {circle}{doubt}.", "unsure"
    if verdict == CAN_SPREAD:
        return f"{name} can spread {through}{doubt}.", "danger"
    if verdict == DEPENDS:
        return f"{name} may spread {through}, depending on how contagious it is{doubt}.", "unsure"
    if words.in_doubt:
        return f"{name} cannot be ruled out: it seems to die out{doubt}.", "unsure"
    return f"{name} is expected to die out, and not to keep spreading {through}.", "calm"


def _why(words: Words, row: Row) -> str:
    disease = words.diseases[row["disease"]]
    given = between(odds(disease["beta_from"]), odds(disease["beta_to"]))
    if row["beta_crit"] is None:
        return f"Cases do not keep multiplying even if all {words.carriers} pass the disease on."
    return f"It takes off if {words.passing(row['beta_crit'])}. The study puts it {given}."


def _where(words: Words, whole: Row) -> str:
    rows = regional_verdicts(words, whole)
    if rows.is_empty():
        return where_without_regions(words, whole["disease"])
    groups: dict[str, list[str]] = {}
    for row in sorted(rows.to_dicts(), key=lambda row: -_gravity(row)):
        if row["verdict"] != DIES_OUT:
            how = "only in a small circle" if rests_on_few(row) else ""
            groups.setdefault(how or SAID[row["verdict"]], []).append(row["region"])
    if not groups:
        across = (
            "" if whole["verdict"] == DIES_OUT else f": it needs the {words.trade} between them"
        )
        return f"No region keeps it going alone{across}."
    parts = [
        f"{how.replace('only', 'lasts only')} within {words.regions(names, 4)}"
        for how, names in groups.items()
    ]
    rest = " Other regions can still be infected from outside."
    return f"It {'; it '.join(parts)}.{rest * (sum(map(len, groups.values())) < rows.height)}"


def _certainty(words: Words, row: Row, others: list[Row]) -> Iterator[str]:
    if words.in_doubt:
        yield "In doubt until the reading of the files is settled."
    if rests_on_few(row):
        yield "An outbreak soon uses up so small a circle, so it may well stay small."
    elif row["verdict"] == DEPENDS:
        yield "Open, until it is better known how contagious the disease is."
    elif row["verdict"] == CAN_SPREAD and row["margin_from"] < _CLOSE:
        yield "A close call: it is only just contagious enough, by a cautious calculation."
    elif row["verdict"] == CAN_SPREAD:
        yield f"The disease is at least {math.floor(10 * row['margin_from']) / 10:g} times as"
        yield "contagious as it needs to be."
    else:
        if (row["margin_to"] or 0) > 1 / _CLOSE:
            yield "A close call: a somewhat more contagious disease could spread."
        yield "Dying out does not mean harmless: a single outbreak can still be large."
    if others and others[0]["verdict"] == row["verdict"]:
        yield "The verdict is the same whether or not markets stay infected."
    if others:
        yield f"The figures here hold {READINGS[row['markets']]}."


def _reach(words: Words, row: Row) -> Iterator[str]:
    case = {key: row[key] for key in ("disease", "markets", "region")}
    chances = words.source.view("outbreak_chances").filter(**case).sort("beta", maintain_order=True)
    reached = [
        f"{what.replace('holdings', words.many)} in {span(*map(_chance, rows.to_dicts()))}"
        for (what,), rows in chances.group_by("reaches", maintain_order=True)
        if rows["chance_high"].sum() > 0 and what != "1,000 holdings"
    ]
    if reached:
        yield (
            f"Within {words.duration(row['horizon_steps'])}, a single case reaches "
            f"{listed(reached)} of simulated outbreaks."
        )
    if row["doubling_steps_to"] and not rests_on_few(row):
        yield f"At worst, cases double every {words.duration(row['doubling_steps_to'])}."


def _chance(row: Row) -> str:
    """None or all of the simulated outbreaks is no certainty."""
    if row["chance"] == 0:
        return f"under {percent(max(row['chance_high'], 0.001))}"
    return (
        f"over {math.floor(100 * row['chance_low'])}%"
        if row["chance"] == 1
        else percent(row["chance"])
    )


def _months(words: Words, row: Row) -> str:
    case = {key: row[key] for key in ("disease", "markets", "region")}
    worst = words.source.view("introduction_months").filter("worst", **case)
    names = [month_name(month) for month in worst.top_k(3, by="chance")["month"].sort()]
    return f"An outbreak is likeliest to grow if it starts in {listed(names)}." if names else ""


def _detection(words: Words, row: Row, has_markets: bool) -> Iterator[Answer]:
    if row["verdict"] == DIES_OUT or not 0 < row["detection_steps"] < math.inf:
        return
    course = words.diseases[row["disease"]]["infectious_steps"]
    now = f" The study assumes {words.duration(course)} today." if course else ""
    reading = f", {READINGS[row['markets']]}" * has_markets
    effect = f"Keeps {shortened(row['disease'], 50)} from spreading{reading}.{now}"
    yield Answer(
        Topic.ACTION,
        f"Find and isolate infectious {words.many} within {words.duration(row['detection_steps'])} "
        "on average.",
        [Point("Effect", effect, essential=True)],
        cost=f"Only that of infected {words.many}",
        urgency=50,
    )


def market_answers(words: Words) -> Iterator[Answer]:
    rows = words.source.view("market_thresholds").filter(model="cb")
    for case in words.cases(rows)[:1]:
        row = case.row(0, named=True)
        first, second = (
            f"above {odds(beta)}" if beta else "at no level that could be found"
            for beta in (row["recorded_beta"], row["beta_crit"])
        )
        markets = words.source.view("market_flows").height
        text = (
            f"By calculation, {words.case(row)} takes off {first} {READINGS[AS_RECORDED]}, and "
            f"{second} {READINGS[BYPASSED]}."
        )
        headline = f"The results were worked out for two views of the markets ({markets:,} named)."
        yield Answer(Topic.DOUBT, headline, [Point("", text, essential=True)], urgency=1)
