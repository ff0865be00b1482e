"""The verdict on each named disease, and the two readings of the markets."""

import math
from collections.abc import Iterator

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Tone, Topic
from epicore.report.briefing.hotspots import where_without_regions
from epicore.report.briefing.words import WHOLE, Words, capital, cut, month_name, odds
from epicore.report.text import Row, listed, percent, shortened
from epicore.store.verdicts import AS_RECORDED, BYPASSED, rests_on_few

CAN_SPREAD, DEPENDS, DIES_OUT = "can spread", "depends on β", "dies out"
SAID = {CAN_SPREAD: "can spread", DEPENDS: "may spread", DIES_OUT: "dies out"}
READINGS = {
    AS_RECORDED: "if markets stay infected as farms do",
    BYPASSED: "if animals only pass through markets",
}
_GRAVITY = {CAN_SPREAD: 3, DEPENDS: 2, DIES_OUT: 1}
_ANOTHER_REGION = "another region"
_NOT_RARE = {"10 holdings": 0.1, "100 holdings": 0.01}
_CLOSE = 1.5  # simulated thresholds often lie this far above the calculated one


def readings(words: Words) -> list[list[Row]]:
    """For each disease the whole network's verdicts, the gravest disease and reading first."""
    whole = words.source.view("verdicts").filter(region=WHOLE)
    found: list[list[Row]] = [
        sorted(rows, key=lambda row: (-gravity(row), row["markets"]))
        for name in words.diseases
        if (rows := whole.filter(disease=name).to_dicts())
    ]
    return sorted(found, key=lambda rows: -gravity(rows[0]))


def regional_verdicts(words: Words, whole: Row) -> pl.DataFrame:
    """The regions' rows that go with the whole network's, highest risk first."""
    rows = words.source.view("verdicts").filter(disease=whole["disease"], markets=whole["markets"])
    return rows.filter(pl.col("region") != WHOLE).sort("beta_crit", "region", nulls_last=True)


def verdict_answers(words: Words) -> Iterator[Answer]:
    verdicts = readings(words)
    for worst, *others in verdicts:
        headline, tone = _headline(words, worst, others)
        points = [
            Point("Why", _why(words, worst)),
            Point("Where", _where(words, worst)),
            Point("How sure", " ".join(_certainty(words, worst, others)), essential=True),
            Point("How far", " ".join(_reach(words, worst))),
            Point("When", _months(words, worst)),
            Point("Assumed", _assumed(words, words.diseases[worst["disease"]])),
        ]
        said = SAID[worst["verdict"]]
        if worst["verdict"] == DIES_OUT and tone != "calm":
            said = "not ruled out"
        yield Answer(
            Topic.SPREAD,
            headline,
            [point for point in points if point.text],
            gist=(said, shortened(worst["disease"], 30)),
            tone=tone,
            urgency=gravity(worst),
        )
    yield from _detection(words, [worst for worst, *_ in verdicts if worst["verdict"] != DIES_OUT])


def _assumed(words: Words, disease: Row) -> str:
    course = disease["course"].replace("of latency", "of delay").replace("step", "time step")
    source = disease["citation"] and f" Source: {cut(disease['citation'], 160).rstrip('.')}."
    return f"An infected {words.one} is infectious for {course}.{source or ''}"


def gravity(row: Row) -> float:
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
    chances = words.source.view("outbreak_chances").filter(disease=worst["disease"], region=WHOLE)
    if any(row["chance"] >= _NOT_RARE.get(row["reaches"], math.inf) for row in chances.to_dicts()):
        return f"{name} is expected to die out, but may first infect many {words.many}.", "unsure"
    return f"{name} is expected to die out, and not to keep spreading {through}.", "calm"


def _why(words: Words, row: Row) -> str:
    disease = words.diseases[row["disease"]]
    ends = dict.fromkeys(odds(disease[end]) for end in ("beta_from", "beta_to"))
    given = "between " * (len(ends) > 1) + " and ".join(ends)
    if row["beta_crit"] is None:
        return f"Cases do not keep multiplying even if all {words.carriers} pass the disease on."
    above = words.passing(row["beta_crit"])
    return f"It can take off if {above}. The study assumes that {given} do."


def _where(words: Words, whole: Row) -> str:
    rows = regional_verdicts(words, whole)
    if rows.is_empty():
        return where_without_regions(words, whole["disease"])
    groups: dict[str, list[str]] = {}
    for row in sorted(rows.to_dicts(), key=lambda row: -gravity(row)):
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
    rest *= sum(map(len, groups.values())) < rows.height
    return f"On local {words.trade} alone, it {'; it '.join(parts)}.{rest}"


def _certainty(words: Words, row: Row, others: list[Row]) -> Iterator[str]:
    if rests_on_few(row):
        yield "An outbreak soon uses up so small a circle, so it may well stay small."
    elif row["verdict"] == DEPENDS:
        yield "Open, until it is better known how contagious the disease is."
    elif row["verdict"] == CAN_SPREAD and row["margin_from"] < _CLOSE:
        yield "A close call: it is only just contagious enough, by a cautious calculation."
    elif row["verdict"] == CAN_SPREAD:
        margin = math.floor(10 * row["margin_from"]) / 10
        yield f"By calculation it is at least {margin:,g} times as contagious as it needs to be."
    else:
        if (row["margin_to"] or 0) > 1 / _CLOSE:
            yield "A close call: a somewhat more contagious disease could spread."
        yield "Dying out does not mean harmless: a single outbreak can still be large."
    if others and others[0]["verdict"] == row["verdict"]:
        yield "The verdict is the same whether or not markets stay infected."
    if others:
        yield f"The figures here hold {READINGS[row['markets']]}."
    yield from words.cautions


def _reach(words: Words, row: Row) -> Iterator[str]:
    """At the high end of the disease's range."""
    case = {key: row[key] for key in ("disease", "markets", "region")}
    chances = words.source.view("outbreak_chances").filter(**case)
    worst = chances.filter(pl.col("beta") == pl.max("beta"), pl.col("chance_high") > 0).to_dicts()
    # A size that no outbreak reached says all there is to say of larger ones.
    sizes = [each for each in worst if each["reaches"] != _ANOTHER_REGION]
    sizes = sizes[: 1 + sum(each["chance"] > 0 for each in sizes)]
    reached = [
        f"{_chance(each)} reach {each['reaches'].replace('holdings', words.many)}"
        for each in (*sizes, *(each for each in worst if each["reaches"] == _ANOTHER_REGION))
    ]
    if reached:
        opening = "At worst, within" if chances["beta"].n_unique() > 1 else "Within"
        reached[0] = reached[0].replace(" reach ", " of new outbreaks reach ")
        yield f"{opening} {words.duration(row['horizon_steps'])} {listed(reached)}."
    if (doubling := row["doubling_steps_to"]) and not rests_on_few(row):
        yield f"Once it takes off, cases can double every {words.duration(doubling)}."


def _chance(row: Row) -> str:
    """None or all of the simulated outbreaks is no certainty."""
    if row["chance"] == 0:
        return f"under {percent(max(row['chance_high'], 0.001))}"
    if row["chance"] == 1:
        return f"over {math.floor(100 * row['chance_low'])}%"
    return percent(row["chance"])


def _months(words: Words, row: Row) -> str:
    case = {key: row[key] for key in ("disease", "markets", "region")}
    worst = words.source.view("introduction_months").filter("worst", **case)
    names = [month_name(month) for month in worst.top_k(3, by="chance")["month"].sort()]
    months = listed(names).replace(" and ", " or ")
    return f"An outbreak is likeliest to grow if it starts in {months}." if names else ""


def _detection(words: Words, rows: list[Row]) -> Iterator[Answer]:
    """The one deadline that stops all those diseases which early detection can stop."""
    stopped = [row for row in rows if 0 < row["detection_steps"] < math.inf]
    if not stopped:
        return
    first = min(stopped, key=lambda row: row["detection_steps"])
    names = listed([shortened(row["disease"], 30) for row in stopped], 3)
    effect = f"Keeps {names} from spreading."
    if len(stopped) > 1:
        effect += f" The time is set by {shortened(first['disease'], 30)}."
    if course := words.diseases[first["disease"]]["infectious_steps"]:
        effect += f" The study assumes that it now takes {words.duration(course)}."
    if others := [shortened(row["disease"], 30) for row in rows if row["detection_steps"] == 0]:
        effect += f" No speed is enough for {listed(others, 3)}."
    deadline = words.duration(first["detection_steps"], at_most=True)
    yield Answer(
        Topic.ACTION,
        f"Find and isolate infectious {words.many} within {deadline}, on average.",
        [Point("", effect, essential=True)],
        cost=f"Only the {words.trade} of infected {words.many}",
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
        flows = words.source.view("market_flows")
        text = (
            f"By calculation, {words.case(row)} takes off {first} {READINGS[AS_RECORDED]}, and "
            f"{second} {READINGS[BYPASSED]}."
        )
        if lost := float(flows["unmatched_arrivals"].sum()):
            share = percent(lost / float(flows["arrived"].sum()))
            text += f" The second leaves out {share} of the animals that arrive at markets."
        headline = "The records do not show whether markets stay infected."
        yield Answer(Topic.DOUBT, headline, [Point("", text, essential=True)], urgency=4)
