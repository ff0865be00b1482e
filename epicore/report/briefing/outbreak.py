"""The state of an outbreak under way, what to do about it, and the doubts about that."""

import re
from collections.abc import Iterator

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Topic
from epicore.report.briefing.measures import cost
from epicore.report.briefing.words import Words, capital, cut, expected, span
from epicore.report.text import Row, percent, shortened

_FEW = 0.5  # new cases
_REWORDED = {
    "has not converged": "The computation did not settle, so its figures are rough.",
    "end of the range of β": "The tests suggest that the disease may be more or less contagious "
    "than the study allows.",
    "For that reading in full": "The number of undetected cases depends much on whether markets "
    "stay infected as farms do.",
    "taken as perfect": "The tests are taken as perfect. If they can miss a case, more may be "
    "infected.",
}


def outbreak_answers(words: Words) -> Iterator[Answer]:
    for head in words.source.view("investigation").to_dicts():
        notes = words.source.view("investigation_notes").filter(level="warning")["remark"]
        for remark in notes:
            known = [said for sign, said in _REWORDED.items() if sign in remark]
            text = " ".join(known or words.plain(remark)[:2]) or "The evidence has a warning."
            yield Answer(Topic.DOUBT, text, subject="The outbreak", tone="unsure", urgency=5)
        if head["step"] is None:
            found = "There is no usable test result yet."
            if head["tested"]:
                found = f"No test is positive, at {words.count(head['tested'])} tested."
            caution = Point("Not safe", "This does not show freedom from disease.", essential=True)
            yield Answer(Topic.OUTBREAK, found, [caution], tone="unsure")
        else:
            yield _state(words, head)
            yield from _responses(words, head)


def _state(words: Words, head: Row) -> Answer:
    source = words.source
    hidden = span(f"{head['undetected_low']:,.0f}", f"{head['undetected_high']:,.0f}")
    others = f"about {expected(head['undetected'])} more (probably {hidden}) are thought to be"
    if head["undetected"] < 2:
        others = f"probably {hidden} more are"
    headline = (
        f"{words.count(head['positives'])} {'has' if head['positives'] == 1 else 'have'} tested "
        f"positive, and {others} infected but not yet found."
    )
    points = []
    if (
        causes := ["the computation did not settle"] * (not head["converged"])
        + ["the files may have been misread"] * words.in_doubt
    ):
        points.append(Point("How sure", f"In doubt: {' and '.join(causes)}.", essential=True))
    for row in source.view("forecast_scenarios").filter(rank=1).to_dicts():
        likely = span(f"{row['cases_low']:,.0f}", f"{row['cases_high']:,.0f}")
        text = (
            f"With no further measures, expect {expected(row['new_cases'])} more infected "
            f"{words.many} (probably {likely}) within {words.duration(head['horizon_steps'])}."
        )
        points.append(Point("Outlook", text, essential=True))
    regions = source.view("undetected_cases").drop_nulls("region").filter(pl.col("infected") >= 0.5)
    if names := regions.sort("infected", "region", descending=[True, False])["region"].to_list():
        points.append(Point("Where", f"Most undetected cases are in {words.regions(names[:3])}."))
    points.append(Point("Origin", _origin(words, head)))
    disease = f"{shortened(head['disease'], 50)}, as" if head["disease"] in words.diseases else "As"
    subject = capital(f"{disease} of {words.date(head['step'])}")
    return Answer(Topic.OUTBREAK, headline, points, subject, tone="danger")


def _origin(words: Words, head: Row) -> str:
    dates = words.source.view("introduction_dates").sort("step")
    reached = pl.col("probability").cum_sum() / pl.sum("probability")
    early, late = (words.date(dates.filter(reached >= q)["step"][0]) for q in (0.05, 0.95))
    when = f"on {early}" if early == late else f"between {early} and {late}"
    if head["introductions"] > 1:
        return f"It came in {head['introductions']:,} times or by another route, probably {when}."
    text = f"It probably came in {when}."
    for row in words.source.view("probable_origins").top_k(1, by="probability").to_dicts():
        chance = percent(min(row["probability"], 1))
        text += f" The likeliest first case is {words.holdings([row['node']])}: {chance} likely."
    return text


def _responses(words: Words, head: Row) -> Iterator[Answer]:
    horizon = words.duration(head["horizon_steps"])
    visits = words.source.view("visiting_list").sort("rank").head(3)
    if visits.height:
        verb = "Test" if words.people else "Visit and test"
        yield Answer(
            Topic.RESPONSE,
            f"{verb} the {words.many} on the visiting list.",
            [Point("", words.start_with(visits["node"].to_list()))],
            cost=words.no_cost,
            urgency=2,
        )
    baseline, *options = words.source.view("forecast_scenarios").sort("rank").to_dicts()
    helpful = [row for row in options if row["prevented"] > 0]
    most = max(helpful, key=lambda row: row["prevented"], default=None)
    best = min(helpful, key=lambda row: row["trade_lost"] / row["prevented"], default=None)
    for row in options:
        share = max(row["prevented"], 0) / (baseline["new_cases"] or 1)
        effect = f"Hardly any new case is expected within {horizon}, even without it."
        if baseline["new_cases"] >= _FEW:
            effect = (
                f"Prevents {percent(share)} of the {expected(baseline['new_cases'])} new cases "
                f"expected within {horizon}."
            )
            merits = ["prevents most"] * (row is most) + ["does most for its cost"] * (row is best)
            if merits and len(options) > 1:
                effect += f" Of these options it {' and '.join(merits)}."
        lost = cost(words, row["trade_lost"]) + f" over {horizon}" * (row["trade_lost"] > 0)
        points = [Point("", effect, essential=True)]
        yield Answer(Topic.RESPONSE, _option(words, row), points, cost=lost, urgency=share)


def _option(words: Words, row: Row) -> str:
    """The scenario's name. Those of the standard measures are spelt out."""
    name, what = row["scenario"], "all contacts" if words.people else "all movements"
    place = re.search(r" in the regions? (.+) for \d", " ".join(words.plain(row["description"])))
    if place and (regional := re.fullmatch(r"stop in [\d,]+ regions? (for .+)", name)):
        regions = re.sub(r"\B'(.*?)'\B", r"\1", place[1])
        return f"Stop {what} in {cut(regions, 90)} {regional[1]}."
    name = re.sub(r"^stop everywhere ", f"stop {what} everywhere ", name)
    name = re.sub(r"holding(s?) of the list$", r"holding\1 on the visiting list", name)
    return f"{capital(shortened(name, 80)).rstrip('.')}."
