"""From a study and its graph to the jobs that it asks for."""

from collections.abc import Mapping
from itertools import combinations

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.models.markets import MarketMatches
from epicore.network.labels import name_some
from epicore.network.reading import Reading
from epicore.pipeline.analyses.thresholds import threshold_jobs
from epicore.pipeline.jobs import Job, note_rows
from epicore.pipeline.regions import Region
from epicore.pipeline.scope import Scope, markets_of, named_course
from epicore.store.graph import Graph
from epicore.store.writing import Tables
from epicore.study.analyses import declarations
from epicore.study.analyses.diseases import MarketsSection
from epicore.study.base import Analysis
from epicore.study.sections import Study


def make_scope(
    study: Study,
    graph: Graph,
    regions: list[Region],
    reading: Reading,
    region_names: Mapping[str, str] | None = None,
) -> Scope:
    """Lay the study out on the graph. Raises `InputError` for a name that the graph lacks."""
    clock = graph.network.clock
    recoveries = [named_course(each, graph) for each in study.model.mu + study.entries("diseases")]
    for one, other in combinations(recoveries, 2):
        if one.columns["mu"] is not None and one.columns["mu"] == other.columns["mu"]:
            raise InputError(
                f"model.mu lists {one.label} and {other.label}, which are the same at a step of "
                f"{clock.duration(1)}. List each value once."
            )
    markets = next((_match(study, graph, each, reading) for each in study.entries("markets")), None)
    return Scope(study, graph, regions, recoveries, clock, markets, region_names or {}, reading)


def plan_jobs(scope: Scope) -> list[Job]:
    """Every job of the study. Raises `InputError` for a section that does not fit the graph."""
    jobs = list(threshold_jobs(scope))
    for declared in declarations():
        for section in scope.study.entries(declared.key):
            jobs += (own := list(declared.planner()(scope, section)))
            if isinstance(section, Analysis) and not any("region" in job.keys for job in own):
                jobs.append(Job("not-analysed", _not_analysed, {"section": declared.key}, {}))
    return jobs


def _not_analysed(section: str) -> Tables:
    return {"notes": note_rows([Finding("section_not_analysed", section=section)])}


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
    try:
        return markets_of(graph, section, reading)
    except InputError as error:
        raise InputError(f"[markets]: {error}") from None
