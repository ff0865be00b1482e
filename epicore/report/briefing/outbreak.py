"""The state of an outbreak under way, what to do about it, and the doubts about that."""

from collections.abc import Iterator

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Topic
from epicore.report.briefing.measures import cost
from epicore.report.briefing.words import Words, capital, span
from epicore.report.text import Row, percent, shortened

_URGENT = 100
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
            yield from _actions(words, head)


def _state(words: Words, head: Row) -> Answer:
    source = words.source
    hidden = span(f"{head['undetected_low']:,.0f}", f"{head['undetected_high']:,.0f}")
    headline = (
        f"{capital(words.count(head['positives']))} {'has' if head['positives'] == 1 else 'have'} "
        f"tested positive, and about {words.count(head['undetected']).split()[0]} more (probably "
        f"{hidden}) may be infected but not found."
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
            f"With no further measures, expect {words.count(row['new_cases'])} to be newly infected "
            f"(probably {likely}) within {words.duration(head['horizon_steps'])}."
        )
        points.append(Point("Outlook", text, essential=True))
    regions = source.view("undetected_cases").drop_nulls("region").filter(pl.col("infected") >= 0.5)
    if names := regions.sort("infected", "region", descending=[True, False])["region"].to_list():
        points.append(Point("Where", f"Most undetected cases are in {words.regions(names[:3])}."))
    points.append(Point("Origin", _origin(words, head)))
    disease = f"{shortened(head['disease'], 50)}, as" if head["disease"] in words.diseases else "As"
    subject = f"{disease} of {words.date(head['step'])}"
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


def _actions(words: Words, head: Row) -> Iterator[Answer]:
    horizon = words.duration(head["horizon_steps"])
    visits = words.source.view("visiting_list").sort("rank").head(3)
    if visits.height:
        text = f"Start with {words.holdings(visits['node'].to_list())}."
        yield Answer(
            Topic.ACTION,
            f"{'Test' if words.people else 'Visit'} the {words.many} on the visiting list.",
            [Point("", text, essential=True)],
            "Now",
            words.no_cost,
            urgency=_URGENT + 2,
        )
    scenarios = words.source.view("forecast_scenarios").sort("rank").to_dicts()
    for row in scenarios[1:]:
        expected = scenarios[0]["new_cases"]
        share = max(row["prevented"], 0) / expected if expected else 0
        effect = f"Prevents {percent(share)} of the new cases expected within {horizon}."
        lost = cost(words, row["trade_lost"]) + f" in those {horizon}" * (row["trade_lost"] > 0)
        yield Answer(
            Topic.ACTION,
            f"{capital(shortened(row['scenario'], 80)).rstrip('.')}.",
            [Point("Effect", effect, essential=True)],
            "Option now",
            lost,
            urgency=_URGENT + share,
        )
