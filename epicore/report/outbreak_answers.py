"""An outbreak's answers in sentences and tables, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from epicore.network.clock import Clock
from epicore.report.blocks import Statement, Table
from epicore.report.names import Names
from epicore.report.text import Row, amount, counted, mu_title, percent
from epicore.store.verdicts import BYPASSED

VIEWS = (
    "visiting_list", "investigation", "investigation_notes", "infection_sources",
    "probable_origins", "introduction_dates", "undetected_cases", "forecast_scenarios", "forecast",
    "beta_evidence", "infection_risk", "test_results",
)  # fmt: skip
_MOST_ORIGINS, _MOST_POSITIVES, _MOST_REGIONS = 5, 40, 16
_WORTH_SHOWING = 0.005
_NARROWED = 0.6  # of the range's width, on a logarithmic scale


@dataclass(frozen=True)
class Answers:
    """Words for the rows of `VIEWS`. They name only what the rows name, which may be pseudonyms."""

    views: Mapping[str, pl.DataFrame]
    clock: Clock
    beta_unit: str
    in_doubt: bool = False
    """Whether the reading of the movements is in doubt."""
    names: Names | None = None
    """With these, every holding is given with its type and region, and regions by name."""

    @cached_property
    def head(self) -> Row:
        return self.views["investigation"].row(0, named=True)

    @property
    def inferred(self) -> bool:
        return self.head.get("step") is not None

    @property
    def caution(self) -> str:
        """What must stand beside every number, if anything."""
        unsettled = self.inferred and not self.head["converged"]
        return ", ".join(["NOT CONVERGED"] * unsettled + ["IN DOUBT"] * self.in_doubt)

    def title(self, text: str) -> str:
        return f"{text} ({self.caution})" if self.caution else text

    def when(self, step: int) -> str:
        if self.clock.has_dates:
            return self.clock.spell(step)
        return f"{'step' if self.clock.start_value is None else 'time'} {self.clock.spell(step)}"

    def in_brief(self) -> Iterator[Statement]:
        """The main numbers, and the doubts about them."""
        yield self.overview()
        notes = self.views["investigation_notes"]
        if warnings := notes.filter(level="warning")["remark"].to_list():
            yield Statement("Take care", warnings, "warning")

    def blocks(self, top: int) -> Iterator[Statement | Table]:
        """Everything, with the first `top` holdings of the visiting list."""
        yield from self.in_brief()
        if self.inferred:
            yield self.assumptions()
            tables = self.origins(), self.sources(), self.undetected(), self.visits(top)
            yield from (table for table in (*tables, self.forecast()) if table.rows)
            yield self.measures()

    def assumptions(self) -> Statement:
        notes = self.views["investigation_notes"].filter(level="info")
        return Statement("What is assumed", [self._disease(), *notes["remark"]])

    def measures(self) -> Statement:
        scenarios = self.views["forecast_scenarios"].sort("rank")[1:]
        words = [f"{row['scenario']}: {row['description']}" for row in scenarios.to_dicts()]
        return Statement(
            "The measures", list(map(self.names.in_measure, words)) if self.names else words
        )

    @property
    def _facts(self) -> list[str]:
        return self.names.facts if self.names else []

    def _holding(self, node: str) -> list[str]:
        return self.names.cells([node])[0] if self.names else [node]

    def _region(self, region: str | None) -> str:
        return self.names.region(region) if self.names else region or "no region"

    def overview(self) -> Statement:
        head = self.head
        verb = "is" if head["positives"] == 1 else "are"
        tested = counted(head["tested"], "tested holding")
        found = f"Of {tested}, {head['positives']:,} {verb} positive."
        if not self.inferred:
            opening = "The file holds no usable result yet."
            if head["tested"]:
                opening = f"No result is positive, at {tested}."
            advice = (
                "So nothing points to an origin, and there is no visiting list or forecast. This "
                "does not show freedom from disease. If it is known to have come in, say when with "
                "introduced_from (--introduced-from)."
            )
            return Statement("No sign of an outbreak", [opening, advice], "answer")
        infectious = float(self.views["undetected_cases"]["infectious"].sum())
        hidden = (
            f"By {self.when(head['step'])}, expect another {_cases(head['undetected'])} holdings "
            f"to have been infected and not found (90% interval {head['undetected_low']:,.0f} "
            f"to {head['undetected_high']:,.0f}), of which {_cases(infectious)} are infectious."
        )
        sentences = [f"{found} {hidden}", self._introduction(), *self._beta()]
        return Statement(self.title("Where the outbreak stands"), sentences, "answer")

    def visits(self, top: int) -> Table:
        listed = self.views["visiting_list"].sort("rank")
        if self.names:
            listed = listed.with_columns(pl.col("region").replace(self.names.regions))
        facts = [name for name in ("type", "region") if listed[name].is_not_null().any()]
        tested = listed.head(top)["tested_step"].is_not_null().any()
        rows = [
            [
                f"{row['rank']}. {row['node']}",
                *(row[name] or "" for name in facts),
                self.reason(row),
                *["" if (step := row["tested_step"]) is None else self.when(step)] * tested,
                percent(row["infected"]),
                percent(row["infectious"]),
                _cases(row["prevented"]),
            ]
            for row in listed.head(top).to_dicts()
        ]
        reading = (
            f"The first {len(rows):,} of {counted(listed.height, 'holding')}, by the onward "
            f"infections within {self.clock.duration(self.head['horizon_steps'])} that a visit can "
            "be expected to prevent. A holding that is likely infected but sells little stands low."
        )
        words = ["Holding", *map(str.capitalize, facts), "Reason", *["Negative on"] * tested]
        header = [*words, "Infected", "Infectious", "Prevents"]
        return Table(self.title("Whom to visit"), reading, header, rows, len(words))

    def reason(self, visit: Row) -> str:
        """Why a holding is on the visiting list."""
        return self._movement(visit, "may be an origin")

    def _disease(self) -> str:
        head = self.head
        ends = dict.fromkeys(amount(head[end]) for end in ("beta_from", "beta_to"))
        first, last = (self.when(head[f"introduced_{end}"]) for end in ("from", "to"))
        window = f"on {first}" if first == last else f"at any time from {first} to {last}"
        return (
            f"{mu_title(head['disease'])}: a case is infectious for {head['course']}, and β is "
            f"{' to '.join(ends)} {self.beta_unit}. It may have come in {window}."
        )

    def _introduction(self) -> str:
        dates = self.views["introduction_dates"].sort("step")
        reached = dates["probability"].cum_sum().to_numpy() / float(dates["probability"].sum() or 1)
        places = np.searchsorted(reached, [0.05, 0.5, 0.95]).clip(max=dates.height - 1)
        early, middle, late = map(self.when, dates["step"].gather(places))
        if (count := self.head["introductions"]) > 1:
            when = f"on {middle}" if early == late else f"probably between {early} and {late}"
            return f"It came in {count:,} times or by another route, {when}."
        if early == late:
            return f"It came in on {middle}."
        return f"It came in around {middle} (90% interval {early} to {late})."

    def _beta(self) -> Iterator[str]:
        head = self.head
        low, high, least, most = (head[f"beta_{end}"] for end in ("low", "high", "from", "to"))
        if least == most:
            return
        scale = np.log if least > 0 else np.asarray
        share = np.ptp(scale([low, high])) / np.ptp(scale([least, most]))
        interval = f"90% interval {amount(low)} to {amount(high)}"
        words = f"The results put β at {amount(head['beta'])} ({interval})"
        given = f"the given range of {amount(least)} to {amount(most)}"
        yield f"{words}, {'within' if share < _NARROWED else 'which spans most of'} {given}."

    def origins(self) -> Table:
        origins = self.views["probable_origins"].sort(
            "probability", descending=True, maintain_order=True
        )
        worth = max(1, int((origins["probability"] >= _WORTH_SHOWING).sum()))
        count = self.head["introductions"]
        shown = origins.head(min(worth, _MOST_ORIGINS * count, _MOST_POSITIVES))
        rows = [
            [*self._holding(row["node"]), self.when(row["step"]), percent(row["probability"])]
            for row in shown.to_dicts()
        ]
        rest = 1 - float(shown["probability"].sum())
        reading = "The holding at which the disease came in."
        if count > 1:
            reading = f"With {count:,} introductions, the probabilities add up to more than 100%."
        elif rest >= _WORTH_SHOWING:
            reading += f" All others together have {percent(rest)}."
        header = ["Holding", *self._facts, "Likeliest date", "Probability"]
        return Table(self.title("Where it came from"), reading, header, rows, len(header) - 1)

    def sources(self) -> Table:
        first = (
            self.views["test_results"]
            .filter(result="positive")
            .group_by("node")
            .agg(found=pl.min("step"))
        )
        sources = self.views["infection_sources"].join(first, on="node").sort("found", "node")
        rows = [
            [
                *self._holding(row["node"]),
                self.when(row["found"]),
                self._movement(row, "none: an origin, or another route"),
                percent(row["outside" if row["source"] is None else "probability"]),
                "" if row["source"] is None else percent(row["source_probability"]),
                percent(row["infected"]),
            ]
            for row in sources.head(_MOST_POSITIVES).to_dicts()
        ]
        reading = (
            "The probabilities that this movement brought the infection, that any movement from "
            "this sender did, and that the holding was truly infected."
        )
        if sources.height > _MOST_POSITIVES:
            reading += f" These are the first {_MOST_POSITIVES} of {sources.height:,} positives."
        words = ["Holding", *self._facts, "Positive on", "Likeliest movement"]
        header = [*words, "Movement", "Sender", "Infected"]
        return Table(
            self.title("How each positive was infected"), reading, header, rows, len(words)
        )

    def undetected(self) -> Table:
        regions = self.views["undetected_cases"].sort("infected", descending=True)
        rows = []
        if regions["region"].is_not_null().any():
            shown = regions.filter(pl.col("infected") >= 0.05).head(_MOST_REGIONS)
            rest = regions[shown.height :]
            found = [
                (self._region(row["region"]), row["infected"], row["infectious"])
                for row in shown.to_dicts()
            ]
            if rest.height:
                name = counted(rest.height, "other region" if found else "region")
                found.append((name, rest["infected"].sum(), rest["infectious"].sum()))
            rows = [[name, *map(_cases, values)] for name, *values in found]
        reading = "The expected number of infected holdings that have no positive result."
        header = ["Region", "Infected", "Infectious now"]
        return Table(self.title("Undetected cases by region"), reading, header, rows)

    def forecast(self) -> Table:
        rows = [
            [
                row["scenario"],
                _cases(row["new_cases"]),
                f"{row['cases_low']:,.0f} to {row['cases_high']:,.0f}",
                _cases(row["prevented"]) if row["rank"] > 1 else "",
                percent(row["trade_lost"]) if row["rank"] > 1 else "",
            ]
            for row in self.views["forecast_scenarios"].sort("rank").to_dicts()
        ]
        title = f"New cases in the next {self.clock.duration(self.head['horizon_steps'])}"
        reading = f"{self.head['future_trade']} Stopped trade is not made up for later."
        header = ["Scenario", "New cases", "90% interval", "Prevented", "Trade lost"]
        return Table(self.title(title), reading, header, rows)

    def _movement(self, row: Row, otherwise: str) -> str:
        if row["source"] is None:
            return otherwise
        load = f"{amount(row['weight'])} head " if "animal" in self.beta_unit else ""
        at = "on" if self.clock.has_dates else "at"
        route = f"from {self.names.holding(row['source']) if self.names else row['source']}"
        if load and self.head["markets"] == BYPASSED and not float(row["weight"]).is_integer():
            load, route = "", f"{route} via a market"  # a share of a lot, and no count of animals
        return f"{load}{route} {at} {self.when(row['step'])}"


def _cases(expected: float) -> str:
    """An expected number of holdings, without digits that mean nothing."""
    if 0 < expected < 0.005:
        return "<0.01"
    return f"{expected:,.{0 if abs(expected) >= 99.95 else 1 if abs(expected) >= 1 else 2}f}"
