"""The summary that ends a run: its tables of thresholds, and then every answer in plain words."""

import json
from pathlib import Path
from typing import Any

import polars as pl

from epicore.cli.answers import framed
from epicore.cli.terminal import beta_text, indented, show, show_table, tell
from epicore.network.labels import name_some
from epicore.network.reading import beta_unit
from epicore.report.briefing.gathering import plain_answers
from epicore.report.briefing.measures import explanations
from epicore.report.briefing.words import Words
from epicore.report.source import Source
from epicore.store.graph import clock_of
from epicore.store.queries import named_query, view_rows
from epicore.store.sharing.extracts import open_run
from epicore.store.verdicts import verdicts_in_words

_MOST_OUTLOOKS = 12


def show_summary(database: Path, run_id: int) -> None:
    with open_run(database, run_id) as connection:
        run = view_rows(connection, "latest_run").row(0, named=True)
        notes, doubts, thresholds, regions = (
            view_rows(connection, view)
            for view in ("notes", "doubts", "thresholds", "region_networks")
        )
        standings = named_query(connection, "report_standings").filter("analysed")
        notes = notes.filter(~pl.col("message").is_in(doubts["message"].implode()))
        for level, region, message in notes.select("level", "region", "message").iter_rows():
            where = f"region {region}: " if region is not None else ""
            tell(f"{'Warning' if level == 'warning' else 'Note'}: {where}{message}")
        for remark in view_rows(connection, "investigation_notes").filter(level="warning")[
            "remark"
        ]:
            tell(f"Warning: the outbreak: {remark}")
        clock = clock_of(run)
        times = {mu: clock.duration(1 / mu) for mu in standings["mu"].drop_nulls()}
        courses = dict(view_rows(connection, "diseases").select("disease", "course").rows())
        with framed(run["reading"], doubts.to_dicts(), times.values()):
            show(f"\n{run['name']}, run {run_id}" + " (SYNTHETIC DATA)" * run["synthetic"])
            if standings.height:
                weighting = json.loads(run["study"])["model"]["weighting"]
                show(
                    "Probability of transmission, "
                    f"{beta_unit(run['weight_counts'], weighting)}, at "
                    "which an outbreak can spread. Lower means more risk."
                )
            for (mu, label), rows in standings.group_by("mu", "mu_label", maintain_order=True):
                title = f"mu = {label} (it differs between nodes)"
                if mu or label in courses:
                    time = times[mu] if mu else courses[label]
                    title = f"{'mu = ' * bool(mu)}{label} (infectious for {time})"
                show(f"\n{title}{', IN DOUBT' * bool(doubts.height)}")
                _show_thresholds(rows)
            _show_reasons(thresholds.drop_nulls("reason"))
            _show_skipped(regions.filter(~pl.col("analysed")))
            _show_markets(view_rows(connection, "market_thresholds"))
            for disease, verdict, _ in verdicts_in_words(connection):
                show(f"\nVERDICT. {disease}: {verdict}")
            _show_answers(Source(connection, remembered={}))
    show(f"\nDatabase: {database}")


def _show_answers(source: Source) -> None:
    for topic, answers in plain_answers(Words(source)).items():
        show(f"\n{topic.value.upper()}")
        for answer in answers:
            subject = f"{answer.subject}: " if answer.subject else ""
            show(indented(subject + answer.headline, "- "))
            cost = [f"Cost: {answer.cost}."] * bool(answer.cost)
            labelled = all(point.label for point in answer.points)
            details = [*answer.details, *cost]
            for paragraph in details if labelled else [" ".join(details)]:
                show(indented(paragraph, "  "))
        for explanation in explanations(answers):
            show(indented(explanation))


def _show_markets(thresholds: pl.DataFrame) -> None:
    rows = thresholds.filter(model="cb").sort("mu_label", pl.col("region") != "all", "region")
    if rows.height:
        show("\nCB thresholds with the markets as farms, and bypassed")
        cells = (
            [
                row["region"],
                row["mu_label"],
                beta_text(row["recorded_beta"], row["recorded_status"] or "not_analysed"),
                beta_text(row["beta_crit"], row["status"]),
            ]
            for row in rows.to_dicts()
        )
        show_table(["region", "mu or disease", "as farms", "bypassed"], cells, left=(0, 1))


def _show_reasons(missing: pl.DataFrame) -> None:
    if missing.height:
        show()
    groups = missing.sort("model", "status", "reason", "region").group_by(
        "model", "status", "reason", maintain_order=True
    )
    for (model, status, reason), rows in groups:
        show(f"{model.upper()} {status.replace('_', ' ')}: {reason}.")
        outlooks = rows.drop_nulls("outlook").unique("region", keep="first", maintain_order=True)
        for region, outlook in outlooks.head(_MOST_OUTLOOKS).select("region", "outlook").rows():
            show(f"  {region}: {outlook}")
        if others := outlooks["region"][_MOST_OUTLOOKS:].to_list():
            show(f"  For {name_some(others)}, see the view thresholds.")


def _show_skipped(regions: pl.DataFrame) -> None:
    for (reason,), rows in regions.sort("region").group_by("reason", maintain_order=True):
        show(f"\n{reason[0].upper()}{reason[1:]}.")
        cells = ([*_sizes(row), row["outlook"] or ""] for row in rows.to_dicts())
        show_table(["region", "nodes", "edges", "contacts", ""], cells, left=(0, 4))


def _show_thresholds(regions: pl.DataFrame) -> None:
    simulated = regions["mc_status"].null_count() < regions.height
    header = ["region", "nodes", "edges", "contacts", "IB", "CB"]
    rows = []
    for row in regions.to_dicts():
        cells = [*_sizes(row), _beta(row, "ib"), _beta(row, "cb")]
        if simulated:
            interval = f"{row['mc_low']:#.3g}-{row['mc_high']:#.3g}" if row["mc"] else ""
            cells += [_beta(row, "mc"), interval]
        rows.append(cells)
    show_table(header + (["MC", "95% interval"] if simulated else []), rows)


def _sizes(row: dict[str, Any]) -> list[str]:
    return [row["region"], *(f"{row[name]:,}" for name in ("nodes", "edges", "contacts"))]


def _beta(row: dict[str, Any], model: str) -> str:
    return beta_text(row[model], row[f"{model}_status"])
