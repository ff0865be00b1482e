"""The thresholds of a study without a named disease. A missing one never passes for safety."""

from collections.abc import Iterator, Sequence

import polars as pl

from epicore.report.briefing.answers import Answer, Point, Tone, Topic
from epicore.report.briefing.hotspots import where_without_regions
from epicore.report.briefing.words import Words, between, odds
from epicore.report.text import Row, status_of

UNDERSTATED = "a smaller strongly connected component has a lower"
_STILL = "A single outbreak can still be large."


def standings_by_case(words: Words) -> list[Sequence[Row]]:
    """For each entry of model.mu in the study's order, the whole network and then the regions."""
    named = pl.col("mu_label").is_in(pl.lit(list(words.diseases), pl.List(pl.String)))
    rows = words.standings.filter(~named.fill_null(bool(words.diseases)))
    order = [mu.get("name") for mu in words.source.setting("model", "mu") or [] if mu]
    groups: list[Sequence[Row]] = [group.to_dicts() for group in rows.partition_by("mu_label")]
    return sorted(groups, key=lambda g: [*order, g[0]["mu_label"]].index(g[0]["mu_label"]))


def threshold_answers(words: Words) -> Iterator[Answer]:
    """Beside a named disease, they are further results."""
    topic = Topic.FURTHER if words.diseases else Topic.SPREAD
    for whole, *regions in standings_by_case(words):
        subject = f"For {words.illness(whole)}" if whole["mu_label"] else ""
        where = " ".join(_where(words, regions)) or where_without_regions(words, whole["mu_label"])
        if whole["basis"] in ("mc", "cb"):
            doubt = ", but the files may have been misread" * words.in_doubt
            headline = f"An outbreak can take off if {words.passing(whole['beta'])}{doubt}."
            sure = " ".join(_certainty(words, whole))
            points = [Point("Where", where), Point("How sure", sure, essential=True)]
            gist = f"takes off above {odds(whole['beta'])}", words.illness(whole)
            tone: Tone = "unsure" if doubt else "plain"
            yield Answer(topic, headline, points, subject, gist=gist, tone=tone)
        else:
            headline, why = _absence(words, whole, regions)
            outlook = " ".join(words.plain(whole["outlook"]))
            points = [
                Point("Why", why, essential=True),
                Point("Take care", f"This does not mean safe. {outlook or _STILL}", essential=True),
                Point("Where", where),
            ]
            unknown = ("not ruled out", words.illness(whole)) if subject else None
            yield Answer(topic, headline, points, subject, gist=unknown, tone="unsure")


def _understated(words: Words, row: Row) -> bool:
    notes = words.source.view("notes").filter(region=row["region"])["message"].drop_nulls()
    return any(text.startswith(f"At mu = {row['mu_label']} {UNDERSTATED} CB") for text in notes)


def _certainty(words: Words, row: Row) -> Iterator[str]:
    if row["basis"] == "mc":
        yield f"Simulated outbreaks put it {between(odds(row['mc_low']), odds(row['mc_high']))}."
        if row["cb"] is None:
            yield "The calculation finds no such point, so take it with caution."
        elif odds(row["cb"]) == odds(row["mc"]):
            yield "The calculation agrees."
        elif row["cb"] > row["mc"]:
            yield f"The calculation gives {odds(row['cb'])}, and is not the cautious figure here."
        else:
            yield f"To be careful, plan with the calculated {odds(row['cb'])}."
    else:
        yield "This is calculated, and usually errs on the side of caution."
        yield {
            "unresolved": "Simulated outbreaks could not confirm it.",
            "no_threshold": "Simulated outbreaks did not take off at any level.",
        }.get(row["mc_status"], "It was not checked by simulation.")
    if _understated(words, row):
        yield f"A smaller group of {words.many} is at more risk than this figure shows."
    yield from words.cautions


def _absence(words: Words, row: Row, regions: Sequence[Row]) -> tuple[str, str]:
    """The headline and the reason where neither CB nor simulation has a threshold."""
    unknown = "These records cannot tell whether an outbreak can take off."
    every = f"even if all {words.carriers} pass the disease on"
    if status_of(row, "cb") == "too_small_to_analyse":
        return unknown, (
            f"Lasting spread needs chains of {words.trade} that lead back to where they began, and "
            f"too few {words.many} have them to judge by. Longer records may settle it."
        )
    if words.in_doubt:
        return unknown, "No lasting spread was found, but the files may have been misread."
    if _understated(words, row) or any(region["cb"] or region["mc"] for region in regions):
        return (
            f"An outbreak may take off in a smaller group of {words.many}.",
            f"No lasting spread was found in the largest linked group of {words.many}, but it was "
            "in a smaller one.",
        )
    found = f"The calculation finds no lasting spread, {every}."
    if row["ib"]:
        found += f" A cruder one finds it above {odds(row['ib'])}."
    if row["mc_status"] == "unresolved":
        return unknown, f"{found} Simulated outbreaks gave no clear answer."
    if row["ib"]:
        return "Lasting spread is unlikely, but the methods disagree.", found
    if not row["analysed"]:
        found = f"No chain of recorded {words.trade} leads back to where it began."
    return "No lasting spread was found in these records, but an outbreak can still do harm.", found


def _where(words: Words, regions: Sequence[Row]) -> Iterator[str]:
    ranked = [row for row in regions if row["beta"] is not None and row["basis"] != "ib"]
    if ranked:
        first = ranked[0]
        tied = [row["region"] for row in ranked if row["low"] <= first["high"]]
        level = f"from {odds(first['beta'])}"
        if len(tied) > 1:
            yield f"Most at risk are {words.regions(tied, 4)} ({level}), in no certain order."
        else:
            yield f"Most at risk is {words.regions(tied)} ({odds(first['beta'])})."
        if following := [row["region"] for row in ranked[len(tied) : 3]]:
            yield f"Next: {words.regions(following)}."
        if unplaced := [
            row["region"]
            for row in regions
            if row["unplaced"] and (row["cb"] or 1) <= first["high"]
        ]:
            yield f"It may be worse still in {words.regions(unplaced, 3)}."
        calculated = min(regions, key=lambda row: row["cb"] or 2)
        if calculated["cb"] and calculated["region"] not in (*tied, *unplaced):
            yield f"The calculation differs, and puts {words.region(calculated['region'])} first."
        if others := len(regions) - len(ranked):
            some = "1 region has" if others == 1 else f"{others:,} regions have"
            yield f"{some} no figure, which does not mean safe."
    elif regions:
        yield "No region has a figure of its own, which does not make any of them safe."
