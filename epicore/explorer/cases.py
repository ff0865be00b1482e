"""The diseases of a run, and their numbers: from the database, or from the models on request."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from epicore.explorer.run import Run
from epicore.models.control.measures import Close, Holdings
from epicore.models.control.scenarios import Comparison, compare_scenario
from epicore.models.disease import Course
from epicore.models.outbreaks.setup import Sampling
from epicore.models.spectral.sensitivity import NoThreshold, sensitivity
from epicore.models.verdicts import chances_at
from epicore.network.cores import extract_core, part_of
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.scope import lay_out, lay_out_disease, market_nodes
from epicore.store.verdicts import AS_RECORDED, BYPASSED, READINGS
from epicore.study.analyses.diseases import DiseaseSection
from epicore.study.sections import Mu

NO_EAR_TAGS = (
    "The database keeps no ear tags, so what is computed here shares the animals at a market among "
    "its buyers. The stored results follow each animal."
)
_RUNS = 2000
"""The outbreaks behind a chance that is not stored, at most."""


@dataclass(frozen=True, eq=False)
class Case:
    """A disease or an infectious time, under one reading of the markets."""

    run: Run
    entry: DiseaseSection | Mu
    markets: str

    @property
    def label(self) -> str:
        return self.entry.name

    @property
    def disease(self) -> DiseaseSection | None:
        return self.entry if isinstance(self.entry, DiseaseSection) else None

    @property
    def key(self) -> str:
        """Its name in an address."""
        return self.label + f" ({BYPASSED})" * (self.markets == BYPASSED)

    @property
    def name(self) -> str:
        if isinstance(self.entry, Mu) and self.entry.single is not None:
            return f"Infectious for {self.course.describe(self.run.clock)}"
        return self.label

    @property
    def title(self) -> str:
        return self.name + f", {READINGS[self.markets]}" * bool(self.run.background.markets)

    @cached_property
    def course(self) -> Course:
        graph = self.run.real_graph
        if isinstance(self.entry, Mu):
            return lay_out(self.entry, graph.nodes, graph.clock).course
        return lay_out_disease(self.entry, graph).course

    @property
    def network(self) -> TemporalNetwork:
        if self.markets == BYPASSED and (bypassed := self.run.real_bypassed):
            return replace(bypassed, nodes=self.run.network.nodes)
        return self.run.network

    @property
    def caveat(self) -> str | None:
        """Why what is computed here may differ from what the run stored."""
        if self.markets == BYPASSED and self.run.view("market_flows")["followed"].sum():
            return NO_EAR_TAGS
        return None

    @cached_property
    def thresholds(self) -> pl.DataFrame:
        """A row for each region, and for the whole network as "all"."""
        return self.run.query("explorer_thresholds", label=self.label, markets=self.markets)

    @property
    def whole(self) -> dict[str, Any]:
        return self.thresholds.filter(region="all").row(0, named=True)

    def stored_chances(self, beta: float) -> pl.DataFrame | None:
        keys = {"disease": self.label, "markets": self.markets, "region": "all"}
        rows = self.run.view("outbreak_chances").filter(
            pl.col("reaches").str.ends_with("holdings"), beta=beta, **keys
        )
        if rows.is_empty():
            return None
        horizon = self.run.view("verdicts").filter(**keys)["horizon_steps"][0]
        return rows.with_columns(horizon_steps=horizon)

    def chances(self, beta: float) -> pl.DataFrame:
        """The chances that one introduction reaches each size, simulated as for a verdict."""
        run, disease = self.run, self.disease
        exclude: Iterable[str] = ()
        if self.markets == BYPASSED and run.background.markets:
            markets = market_nodes(run.real_graph, run.background.markets)
            exclude = run.graph.nodes.filter(run.real_graph.nodes["node"].is_in(markets))["node"]
        sampling = Sampling(
            min(disease.runs if disease else _RUNS, _RUNS), run.background.seed, None
        )
        horizon, weighting = disease.horizon if disease else None, run.background.model.weighting
        return chances_at(self.network, beta, self.course, weighting, horizon, sampling, exclude)

    def shares(self) -> pl.DataFrame:
        """The holdings' shares of the risk, largest first. Without a threshold there are none."""
        stored = self.run.view("node_sensitivity")
        rows = stored.filter(region="all", mu_label=self.label, model="cb")
        if rows.is_empty() or self.markets == BYPASSED:
            network, model = self.network, self.run.background.model
            positions = extract_core(network, model.min_nodes).all_positions
            core, course = part_of(network, positions), self.course.at(positions)
            try:
                rows = sensitivity(core, course, weighting=model.weighting).to_polars()
            except NoThreshold:
                rows = stored.clear()
        ranked = rows.filter(pl.col("share") > 0).sort("share", "node", descending=[True, False])
        return ranked.select("node", "share").with_row_index("rank", 1)

    def closing(self, holdings: tuple[str, ...]) -> Comparison:
        model = self.run.background.model
        return compare_scenario(
            self.network,
            self.course,
            Close(Holdings(node=list(holdings))),
            weighting=model.weighting,
            min_nodes=model.min_nodes,
        )


def cases_of(run: Run) -> dict[str, Case]:
    """By their keys, with the named diseases first."""
    readings = [AS_RECORDED, BYPASSED] if run.background.markets else [AS_RECORDED]
    cases = [Case(run, entry, reading) for entry in run.diseases.values() for reading in readings]
    return {case.key: case for case in cases}
