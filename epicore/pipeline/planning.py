"""From a study and its graph to the jobs that it asks for."""

from itertools import combinations

from epicore.errors import InputError
from epicore.ingest.results import Clock
from epicore.pipeline.analyses.thresholds import threshold_jobs
from epicore.pipeline.jobs import Job
from epicore.pipeline.regions import Region
from epicore.pipeline.scope import Scope, lay_out
from epicore.store.graph import Graph
from epicore.study.analyses import declarations
from epicore.study.sections import Study


def plan_jobs(study: Study, graph: Graph, regions: list[Region], clock: Clock) -> list[Job]:
    """Every job of the study. Raises `InputError` for a name that the graph lacks."""
    recoveries = [lay_out(mu, graph.nodes, clock) for mu in study.model.mu]
    for one, other in combinations(recoveries, 2):
        if one.columns["mu"] is not None and one.columns["mu"] == other.columns["mu"]:
            raise InputError(
                f"model.mu lists {one.label} and {other.label}, which are the same at a step of "
                f"{clock.duration(1)}. List each value once."
            )
    scope = Scope(study, graph, regions, recoveries, clock)
    jobs = list(threshold_jobs(scope))
    for declared in declarations():
        for section in study.entries(declared.key):
            jobs += declared.planner()(scope, section)
    return jobs
