"""The first screen: the answer in plain words, and what changed since the previous run."""

from collections.abc import Iterator, Sequence

import polars as pl

from epicore.report.blocks import Section, Statement
from epicore.report.sections.diseases import market_statements, verdict_statements
from epicore.report.source import Source
from epicore.report.text import (
    Row,
    counted,
    listed,
    mu_title,
    number,
    region_name,
    shortened,
    status_of,
    value_or_status,
)
from epicore.store.moves import Moves, moves_of

_MOST_WARNINGS = 4
_MOST_MOVES = 3
_ESTIMATES = {"cb": "contact-based (CB)", "ib": "individual-based (IB)"}


def headline_section(source: Source) -> Section:
    standings = source.query("report_standings")
    unit = source.beta_unit
    # A disease has its verdict in place of an answer.
    has_verdict = pl.col("mu_label").is_in(source.view("diseases")["disease"].implode())
    plain = standings.filter(~has_verdict.fill_null(source.view("diseases").height > 0))
    groups = plain.partition_by("mu", "mu_label", as_dict=True)
    choices = [mu.get("name") for mu in source.setting("model", "mu") or [] if mu]
    doubts = list(_doubts(source))
    answers = [
        Statement(
            (f"If a case is {source.recovery(mu, label)}" if label else "Result")
            + ": in doubt" * bool(doubts),
            list(_answer(rows.to_dicts(), unit)),
            "answer",
        )
        for (mu, label), rows in sorted(
            groups.items(), key=lambda group: [*choices, group[0][1]].index(group[0][1])
        )
    ]
    rest = [
        *_warnings(source),
        *market_statements(source),
        _certainty(source, standings, unit),
        moves_statement(source),
    ]
    return Section(
        "Where can an outbreak spread?",
        f"{source.run['reading'] or ''} The threshold is the probability of transmission, {unit}, "
        "above which a single case can grow into a large outbreak. A low threshold means high "
        "risk.".lstrip(),
        [*doubts, *verdict_statements(source), *answers[:2], *rest, *answers[2:]],
    )


def _answer(rows: Sequence[Row], unit: str) -> Iterator[str]:
    whole, *regions = rows
    ranked = [row for row in regions if row["beta"] is not None]
    if ranked:
        yield from _leaders(ranked, regions, unit)
    elif regions:
        yield "No threshold was found within any region, so none can be ranked."
    if whole["beta"] is not None:
        if not regions:
            yield f"Threshold: {number(whole['beta'])} {unit}."
        yield f"In the whole network an outbreak can spread {_above(whole, unit)}."
    else:
        yield f"Whole network: {_absence(whole)}."
        if whole["outlook"]:
            yield whole["outlook"]
    basis = regions[0]["basis"] or "cb" if regions else "cb"
    others: dict[str, list[str]] = {}
    for row in regions:
        if row["beta"] is None:
            others.setdefault(_absence(row, basis), []).append(row["region"])
    if others:
        yield " ".join(f"{k[0].upper()}{k[1:]}: {listed(names)}." for k, names in others.items())
        yield "That does not make a region safe: see “Where there is no number”."


def _leaders(ranked: list[Row], regions: list[Row], unit: str) -> Iterator[str]:
    first = ranked[0]
    name = shortened(first["region"], 60)
    tied = [row for row in ranked if row["low"] <= first["high"]]
    unplaced = [r["region"] for r in regions if r["unplaced"] and (r["cb"] or 1) <= first["high"]]
    if len(tied) > 1:
        why = "their intervals overlap" if first["basis"] == "mc" else "their thresholds are equal"
        yield f"Most at risk: {listed([row['region'] for row in tied])}."
        yield (
            f"Their order is not certain, as {why}. The lowest estimate is for {name}, where an "
            f"outbreak can spread {_above(first, unit)}."
        )
    else:
        if unplaced:
            yield f"Lowest threshold found: {name}."
        elif first["basis"] == "mc":
            yield f"Most at risk: {name}."
        else:
            yield f"Most at risk by the {_ESTIMATES[first['basis']]} estimate: {name}."
        yield f"An outbreak can spread there {_above(first, unit)}."
    if unplaced:
        yield f"The risk may be higher still in {listed(unplaced)}, where simulation is unresolved."
    if first["basis"] == "mc":
        by_cb = min((r for r in regions if r["cb"]), key=lambda r: r["cb"], default=None)
        if by_cb is not None and by_cb["region"] not in [*(r["region"] for r in tied), *unplaced]:
            yield (
                f"The methods disagree: the contact-based estimate is lowest for "
                f"{shortened(by_cb['region'], 60)} ({number(by_cb['cb'])})."
            )
    if following := ranked[len(tied) : len(tied) + 3]:
        names = ", ".join(f"{shortened(r['region'], 60)} ({number(r['beta'])})" for r in following)
        unsure = any(row["best_rank"] != row["worst_rank"] for row in following)
        yield f"Next{', in an order that is not certain' if unsure else ''}: {names}."


def _above(row: Row, unit: str) -> str:
    beta = row["beta"]
    odds = f", about 1 in {float(f'{1 / beta:.2g}'):,.0f}" if beta <= 0.1 else ""
    text = f"above {number(beta)} {unit}{odds}"
    if row["basis"] != "mc":
        simulated = row["mc_status"] and f"; simulation: {row['mc_status'].replace('_', ' ')}"
        doubt = "; CB: no threshold" if row["basis"] == "ib" else ""
        return f"{text} ({row['basis'].upper()}, usually a lower bound{doubt}{simulated or ''})"
    if row["cb"] is None:
        bound = "CB finds no threshold, so take this with caution"
    elif row["cb"] > beta:
        bound = f"CB is higher, {number(row['cb'])}, and no lower bound here"
    else:
        bound = f"CB lower bound {number(row['cb'])}"
    return f"{text} (95% interval {number(row['mc_low'])} to {number(row['mc_high'])}; {bound})"


def _absence(row: Row, basis: str = "cb") -> str:
    """Why a row has no value by `basis`."""
    if row["mc_status"] == "unresolved":
        return "unresolved in simulation" if basis == "mc" else "no CB threshold, MC unresolved"
    if status_of(row, basis) == "no_threshold" and (row["cb"] or row["ib"]):
        return "no threshold in simulation" if row["cb"] else "no threshold except by IB"
    return status_of(row, basis).replace("_", " ")


def _certainty(source: Source, standings: pl.DataFrame, unit: str) -> Statement:
    simulated = standings["mc"].count() > 0
    contact = f"A contact joins two nodes for {source.duration(1)}"
    if source.run["step_seconds"] is None and source.run["step_value"]:
        contact += f", which is {source.run['step_value']:,.10g} in the unit of the data's times"
    if unit == "per unit of weight":
        contact += "; its weight is what its records count, such as animals moved"
    sentences = [
        "Intervals cover the chance in the simulation (MC), not errors in the data or the model."
        if simulated
        else "There is no simulated threshold, and so no interval and no check on the order.",
        "The calculated, or spectral, values (CB and IB) are usually lower bounds: the real "
        "threshold tends to be higher.",
        f"{contact}. The {source.duration(source.run['period'])} of data are taken to repeat.",
    ]
    if standings.height > standings["whole"].sum():
        sentences.append("A region is judged by its own contacts; those across borders add risk.")
    if any(status_of(row, "cb") == "no_threshold" for row in standings.to_dicts()):
        sentences.append("No threshold: by that method, no probability lets an outbreak grow.")
    return Statement("How sure is this?", [" ".join(sentences[:2]), " ".join(sentences[2:])])


def _doubts(source: Source) -> Iterator[Statement]:
    def said(doubt: Row) -> str:
        if source.pseudonymised:
            return f"In doubt: {doubt['kind'].replace('_', ' ')}. The original report says why."
        return " ".join(filter(None, [doubt["message"], doubt["other_reading"]]))

    if doubts := source.view("doubts").to_dicts():
        title = "The files may have been misread, which would change these results"
        yield Statement(title, list(map(said, doubts)), "warning")


def _warnings(source: Source) -> Iterator[Statement]:
    notes = source.view("notes").filter(pl.col("level") == "warning").drop_nulls("message")
    if not source.pseudonymised:
        notes = notes.filter(~pl.col("message").is_in(source.view("doubts")["message"].implode()))
    notes = notes.sort("region", maintain_order=True)  # those about the whole study first
    texts = [
        message if region is None else f"Region {region}: {message}"
        for region, message in notes.select("region", "message").iter_rows()
    ]
    if texts:
        shown = texts[:_MOST_WARNINGS]
        if len(texts) > len(shown):
            shown.append(f"All {len(texts):,} are listed under Data quality.")
        yield Statement(counted(len(texts), "warning"), shown, "warning")


def moves_statement(source: Source) -> Statement:
    moves = moves_of(source.connection, source.run)
    if moves is None:
        return Statement("Since the previous run", ["There is no earlier run to compare with."])
    previous = moves.previous
    title = f"Since the previous run (run {previous['run_id']}, {previous['finished_at']:%Y-%m-%d})"
    return Statement(title, list(_move_sentences(moves)))


def _move_sentences(moves: Moves) -> Iterator[str]:
    yield from moves.edits
    if moves.moved.is_empty():
        yield moves.why_none
    else:
        # Each region gets one line, on its largest change. IB counts only if MC and CB stayed.
        ordered = moves.moved.sort(pl.col("model") == "ib", maintain_order=True)
        regions = ordered.unique("region", keep="first", maintain_order=True)
        yield from map(_move_sentence, regions.head(_MOST_MOVES).to_dicts())
        if regions.height > _MOST_MOVES:
            names = [region_name(region) for region in regions["region"][_MOST_MOVES:]]
            yield f"Also moved: {listed(names)}. The view threshold_history has every change."
    now, before = (set(moves.rows.drop_nulls(s)["region"]) for s in ("status", "previous_status"))
    for words, regions_only in (("Newly", now - before), ("No longer", before - now)):
        if regions_only:
            yield f"{words} analysed: {listed([region_name(r) for r in sorted(regions_only)])}."


def _move_sentence(move: Row) -> str:
    before = value_or_status(move["previous_beta"], move["previous_status"])
    now = value_or_status(move["beta"], move["status"])
    name = shortened(region_name(move["region"]), 60)
    where = f"{name} ({move['model'].upper()}, {mu_title(move['mu_label'])})"
    if (change := move["change"]) is None:
        return f"{where}: was {before}, now {now}."
    verb, risk = ("fell", "more") if change < 0 else ("rose", "less")
    return f"{where}: {verb} by {abs(change):.1%}, from {before} to {now}, so {risk} risk."
