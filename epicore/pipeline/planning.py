"""From a study and its graph to the jobs that it asks for."""

from dataclasses import replace
from itertools import combinations
from typing import Any

from epicore.errors import InputError
from epicore.models.markets import MarketMatches, match_markets
from epicore.network.labels import name_some
from epicore.network.reading import Reading
from epicore.pipeline.analyses.thresholds import threshold_jobs
from epicore.pipeline.jobs import Job
from epicore.pipeline.regions import Region
from epicore.pipeline.scope import Scope, lay_out, lay_out_disease, market_nodes
from epicore.store.graph import Graph
from epicore.study.analyses import declarations
from epicore.study.analyses.diseases import MarketsSection
from epicore.study.sections import Study


def make_scope(study: Study, graph: Graph, regions: list[Region], reading: Reading) -> Scope:
    """Lay the study out on the graph. Raises `InputError` for a name that the graph lacks."""
    clock = graph.network.clock
    recoveries = [lay_out(mu, graph.nodes, clock) for mu in study.model.mu]
    for one, other in combinations(recoveries, 2):
        if one.columns["mu"] is not None and one.columns["mu"] == other.columns["mu"]:
            raise InputError(
                f"model.mu lists {one.label} and {other.label}, which are the same at a step of "
                f"{clock.duration(1)}. List each value once."
            )
    recoveries += [lay_out_disease(disease, graph) for disease in study.entries("diseases")]
    markets = next((_match(study, graph, each, reading) for each in study.entries("markets")), None)
    return Scope(study, graph, regions, recoveries, clock, markets)


def plan_jobs(scope: Scope) -> list[Job]:
    """Every job of the study. Raises `InputError` for a section that does not fit the graph."""
    jobs = list(threshold_jobs(scope))
    for declared in declarations():
        for section in scope.study.entries(declared.key):
            jobs += declared.planner()(scope, section)
    return jobs


def _match(study: Study, graph: Graph, section: MarketsSection, reading: Reading) -> MarketMatches:
    types = graph.nodes["type"].drop_nulls().unique().sort().to_list()
    if unknown := sorted(set(section.type) - set(types)):
        known = f"The types are {name_some(types, 20)}." if types else "Name type under [nodes]."
        raise InputError(f"[markets]: no holding has the type {name_some(unknown)}. {known}")
    if study.model.weighting == "none":
        raise InputError(
            '[markets] shares animals among contacts, which weighting = "none" would each count in '
            "full. Choose another weighting."
        )
    markets = market_nodes(graph, section)
    stay: Any = section.stay  # a fraction of a step is refused there
    try:
        return match_markets(replace(graph.network, reading=reading), markets, stay)
    except InputError as error:
        raise InputError(f"[markets]: {error}") from None
