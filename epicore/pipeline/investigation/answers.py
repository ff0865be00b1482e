"""All the answers about an outbreak under way, for the command and for a study's job."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.ingest.diagnostics import NOT_RECORDS, counted
from epicore.ingest.laboratory.results import LabResults
from epicore.models.control.measures import Measure, Register
from epicore.models.investigation.evidence import step_in_records
from epicore.models.investigation.forecast import forecast, standard_measures
from epicore.models.investigation.inference import infer
from epicore.models.investigation.posterior import Inference
from epicore.models.investigation.visits import Visits, visiting_list
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.investigation.assumptions import Background, about, disease_of, step_of
from epicore.pipeline.jobs import undated
from epicore.pipeline.measures import measures_of, register_of
from epicore.pipeline.progress import Progress
from epicore.pipeline.scope import market_nodes
from epicore.report.text import listed
from epicore.store.graph import Graph
from epicore.store.verdicts import AS_RECORDED, BYPASSED, READINGS
from epicore.store.writing import Tables
from epicore.study.analyses.outbreak import OutbreakSection

LEAST = 1e-4
"""A holding whose probability is smaller is left out of the tables."""


def investigate(
    graph: Graph,
    results: LabResults,
    section: OutbreakSection,
    background: Background,
    bypassed: TemporalNetwork | None = None,
    progress: Progress | None = None,
) -> Tables:
    """The rows of the tables in `sql/dictionary/outbreak.toml`, with steps and without times.

    `bypassed` is the network without the study's markets, if it names any. Without a positive
    result or a stated introduction there are only `investigation`, its notes and `test_results`.
    No sentence in them names a holding.
    """
    recovery, beta = disease_of(graph, section, background)
    progress = progress or Progress()
    case = _Case(graph, results, section, background)
    case.check_dates()
    tests, clock = results.rows, graph.network.clock
    head = {
        "disease": recovery.label,
        "course": recovery.course.describe(clock),
        "beta_from": beta[0],
        "beta_to": beta[-1],
        "tested": tests["holding"].n_unique(),
        "positives": case.positives["holding"].n_unique(),
    }
    notes, tables = list(case.notes_on_tests()), {"test_results": case.test_rows()}
    if head["positives"] or section.introduced_from:
        networks, remarks = case.readings(bypassed)
        (reading, network), *others = networks.items()
        model = {"mu": recovery.course, "beta": beta[0] if beta[0] == beta[-1] else tuple(beta)}
        progress.stage("Working out who is infected")
        seen = case.inferred(network, model)
        compared = [case.beside(seen, name, other, model) for name, other in others]
        progress.stage("Making the visiting list and the forecast")
        ahead, found, cautions = case.looking_ahead(seen)
        low, high = seen.beta_interval
        head |= ahead | {
            "markets": reading if bypassed else None,
            "introduced_from": seen.introduced[0],
            "introduced_to": seen.introduced[1],
            "step": seen.now,
            "introductions": seen.introductions,
            "converged": seen.converged,
            "beta": seen.beta,
            "beta_low": low,
            "beta_high": high,
        }
        notes += [("warning" if text in seen.notes else "info", text) for text in cautions]
        notes += [("info", text) for text in remarks] + compared
        tables |= _looking_back(seen, case.register) | dict(found)
    remarks_of = pl.DataFrame(notes, dict.fromkeys(("level", "remark"), pl.String), orient="row")
    tables |= {"investigation": pl.DataFrame([head]), "investigation_notes": remarks_of}
    return {name: undated(rows) for name, rows in tables.items()}


@dataclass(frozen=True, eq=False)
class _Case:
    graph: Graph
    results: LabResults
    section: OutbreakSection
    background: Background

    @cached_property
    def register(self) -> Register:
        return register_of(self.graph)

    @property
    def positives(self) -> pl.DataFrame:
        return self.results.rows.filter(result="positive")

    def step(self, key: str, last: bool = False) -> int | None:
        given, clock = getattr(self.section, key), self.graph.network.clock
        return step_of(clock, given, key, self.background.date_format, last)

    def test_rows(self) -> pl.DataFrame:
        """The results with the sensitivity and specificity that each was given."""
        return self.results.rows.with_columns(
            pl.col(name).fill_null(
                pl.col("kind").replace_strict(getattr(self.section, name), return_dtype=pl.Float64)
            )
            for name in ("sensitivity", "specificity")
        ).rename({"holding": "node", "kind": "test"})

    def notes_on_tests(self) -> Iterator[tuple[str, str]]:
        unused = self.results.rejected.filter(~pl.col("reason").is_in(NOT_RECORDS))
        if unused.height:
            reasons = unused.group_by("reason", maintain_order=True).len().rows()
            causes = "; ".join(f"{reason}: {count:,}" for reason, count in reasons)
            yield "warning", f"The answers leave out {counted(unused.height, 'row')} ({causes})."
        rows = self.test_rows()
        if rows.height and (rows["sensitivity"] * rows["specificity"] == 1).all():
            yield "warning", (
                "The tests are taken as perfect, so a negative result clears a holding for that "
                "day. If they can miss a case or raise a false alarm, set sensitivity and "
                "specificity."
            )  # fmt: skip
            return
        for (test,), own in rows.group_by("test", maintain_order=True):
            sensitivity, specificity = (_span(own[name]) for name in ("sensitivity", "specificity"))
            yield "info", (
                f"{test.capitalize()} tests have a sensitivity of {sensitivity} and a specificity "
                f"of {specificity}, for the holding as a whole."
            )  # fmt: skip

    def readings(
        self, bypassed: TemporalNetwork | None
    ) -> tuple[dict[str, TemporalNetwork], list[str]]:
        """The networks by their reading of the markets, first the one to use, and why."""
        asked, recorded = self.section.markets, {AS_RECORDED: self.graph.network}
        if bypassed is None or self.background.markets is None:
            if asked == "bypassed":
                raise InputError("No market can be bypassed. Name them in the study's [markets].")
            return recorded, []
        markets = market_nodes(self.graph, self.background.markets)
        at_markets = self.results.rows.filter(pl.col("holding").is_in(markets))
        if (positive := at_markets.filter(result="positive")).height:
            if asked == "bypassed":
                raise InputError(
                    f"{self.results.file}, line {positive['line'][0]}: the market "
                    f"{positive['holding'][0]!r} is positive, so it cannot be bypassed. Set "
                    'markets = "recorded".'
                )
            return recorded, ["The markets are treated as farms, since one of them is positive."]
        if asked == "recorded":
            return recorded | {BYPASSED: bypassed}, ["The markets are treated as farms."]
        remark = (
            "The markets are bypassed: a movement through one runs from seller to buyer, on the "
            "day of arrival and with a share of the animals, and no infection passes between lots."
        )
        if at_markets.height:
            remark += f" So {counted(at_markets.height, 'negative result')} of markets went unused."
        return {BYPASSED: bypassed} | recorded, [remark]

    def inferred(self, network: TemporalNetwork, model: dict[str, Any]) -> Inference:
        section, now = self.section, self.step("now", last=True)
        first, last = self.step("introduced_from"), self.step("introduced_to", last=True)
        introduced = None
        if first is not None:
            latest = max(self.results.rows["step"], default=first)
            usual = max(first, min(self.positives["step"], default=latest))
            introduced = first, usual if last is None else last
        try:
            return infer(
                network,
                self.results.rows.drop("time", "samples", "line", strict=False),
                **model,
                **section.model_dump(
                    include={"sensitivity", "specificity", "other_routes", "noticed"}
                ),
                introduced=introduced,
                now=now,
                origins=section.origins,
                weighting=self.background.model.weighting,
            )
        except InputError as error:
            raise self.with_lines(error) from None

    def with_lines(self, error: InputError) -> InputError:
        """The error with the file and the lines of the tested holding that it names, if any."""
        by_holding = self.results.rows.group_by("holding").agg(pl.col("line").unique().sort())
        for holding, lines in by_holding.iter_rows():
            if f"olding {holding!r}" in str(error):
                where = f"line{'s' * (len(lines) > 1)} {listed(list(map(str, lines)))}"
                return InputError(f"{self.results.file}, {where}: {error}")
        return error

    def check_dates(self) -> None:
        """Raise `InputError` with the line of a result that lies long after the records."""
        network = self.graph.network
        for step, line in self.results.rows.select("step", "line").top_k(1, by="step").rows():
            moment = network.clock.spell(step) if network.clock.has_dates else step
            step_in_records(network, moment, f"{self.results.file}, line {line}: the date")

    def beside(
        self, chosen: Inference, reading: str, network: TemporalNetwork, model: dict[str, Any]
    ) -> tuple[str, str]:
        """A note on the other reading of the markets. It is a warning if the two are far apart."""
        seen = self.inferred(network, model)
        fewer, more = sorted(each.infected[~each.positive].sum() for each in (chosen, seen))
        setting = "bypassed" if reading == BYPASSED else "recorded"
        return "warning" if more > 2 * fewer else "info", (
            f"{READINGS[reading].capitalize()}, {seen.infected[~seen.positive].sum():,.1f} "
            f"undetected cases are expected{' (not converged)' * (not seen.converged)}, and the "
            f"results need {counted(seen.introductions, 'introduction')}. For that reading in "
            f'full, set markets = "{setting}".'
        )

    def looking_ahead(self, seen: Inference) -> tuple[dict[str, Any], Tables, list[str]]:
        """The visiting list and the forecast: their part of `investigation`, tables and notes."""
        section, register = self.section, self.register
        shared: dict[str, Any] = {
            "horizon": section.horizon or about(seen.network.clock, 28),
            "trade": section.trade,
            "restricted": section.restricted,
            "types": register.types,
            "regions": register.regions,
            "seed": self.background.seed,
        }
        visits = visiting_list(
            seen,
            sensitivity=section.sensitivity["virus"],
            latent_sensitivity=section.latent_sensitivity,
            **shared,
        )
        ahead = forecast(seen, measures=self.measures(visits), runs=section.runs, **shared)
        head = {
            "undetected": ahead.undetected.mean,
            "undetected_low": ahead.undetected.low,
            "undetected_high": ahead.undetected.high,
            "horizon_steps": ahead.horizon,
            "future_trade": ahead.trade,
        }
        last_test = self.results.rows.group_by(node="holding").agg(tested_step=pl.max("step"))
        kept = visits.to_polars().filter(pl.max_horizontal("infected", "prevented") >= LEAST)
        kept = kept.with_columns(rank=pl.int_range(1, pl.len() + 1))
        names = {
            "mean": "new_cases",
            "median": "cases_median",
            "low": "cases_low",
            "high": "cases_high",
        }
        tables = {
            "visiting_list": kept.join(last_test, on="node", how="left", maintain_order="left"),
            "forecast": ahead.to_polars().rename(names),
            "forecast_scenarios": ahead.summary().rename(names).with_row_index("rank", 1),
        }
        return head, tables, list(dict.fromkeys([*seen.notes, *visits.notes, *ahead.notes]))

    def measures(self, visits: Visits) -> dict[str, list[Measure]]:
        """The three standard measures, and the study's own."""
        section, regions = self.section, self.section.stop_regions
        if regions is None:
            regions = sorted(
                {self.register.regions[node] for node in self.positives["holding"]} - {None}
            )
        standard = standard_measures(
            visits,
            start=self.step("measures_from"),
            standstill=section.stop_for or about(visits.clock, 3),
            regions=regions,
            regional=section.stop_regions_for,
            closed=section.close_first,
        )
        own = {
            each.name: measures_of(each, self.background.date_format) for each in section.scenarios
        }
        if taken := sorted(own.keys() & standard.keys()):
            raise InputError(f"The scenario {taken[0]!r} is always there. Give yours another name.")
        return standard | own


def _looking_back(seen: Inference, register: Register) -> dict[str, pl.DataFrame]:
    risk = seen.to_polars().filter((pl.col("infected") >= LEAST) | pl.col("result").is_not_null())
    steps = seen.introduced[0] + np.arange(len(seen.introduced_at))
    return {
        "infection_risk": risk.select("node", "infected", "infectious", "latent", "result"),
        "probable_origins": seen.origins().filter(pl.col("probability") >= LEAST),
        "introduction_dates": pl.DataFrame({"step": steps, "probability": seen.introduced_at}),
        "infection_sources": seen.sources(),
        "undetected_cases": seen.undetected(register.regions),
        "beta_evidence": pl.DataFrame({"beta": seen.betas, "probability": seen.beta_weights}),
    }


def _span(values: pl.Series) -> str:
    ends = dict.fromkeys(f"{100 * value:.4g}%" for value in values.sort().gather([0, -1]))
    return " to ".join(ends)
