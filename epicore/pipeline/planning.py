"""From a study and its graph to the jobs that it asks for."""

from itertools import combinations

from epicore.errors import InputError
from epicore.ingest.results import Clock
from epicore.pipeline.decision_jobs import decision_jobs
from epicore.pipeline.dynamics_jobs import dynamics_jobs
from epicore.pipeline.jobs import Job
from epicore.pipeline.recovery import lay_out
from epicore.pipeline.regions import Region
from epicore.pipeline.rolling_jobs import rolling_jobs
from epicore.pipeline.scenario_jobs import scenario_jobs
from epicore.pipeline.scope import Scope
from epicore.pipeline.spectral_jobs import spectral_jobs
from epicore.pipeline.threshold_jobs import threshold_jobs
from epicore.pipeline.tracing_jobs import tracing_jobs
from epicore.store.graph import Graph
from epicore.study.sections import Study

_PLANNERS = (
    threshold_jobs,
    spectral_jobs,
    dynamics_jobs,
    decision_jobs,
    scenario_jobs,
    rolling_jobs,
    tracing_jobs,
)


def plan_jobs(study: Study, graph: Graph, regions: list[Region], clock: Clock) -> list[Job]:
    """Raises `InputError`, before anything is computed, for a name that the graph lacks."""
    recoveries = [lay_out(mu, graph.nodes, clock) for mu in study.model.mu]
    for one, other in combinations(recoveries, 2):
        if one.columns["mu"] is not None and one.columns["mu"] == other.columns["mu"]:
            raise InputError(
                f"model.mu lists {one.label} and {other.label}, which are the same at a step of "
                f"{clock.duration(1)}. List each value once."
            )
    scope = Scope(study, graph, regions, recoveries, clock)
    return [job for planner in _PLANNERS for job in planner(scope)]
