"""From a study and its graph to the jobs that it asks for."""

from epicore.pipeline.dynamics_jobs import dynamics_jobs
from epicore.pipeline.jobs import Job
from epicore.pipeline.recovery import lay_out
from epicore.pipeline.regions import Region
from epicore.pipeline.scope import Scope
from epicore.pipeline.spectral_jobs import spectral_jobs
from epicore.pipeline.threshold_jobs import threshold_jobs
from epicore.store.graph import Graph
from epicore.study.sections import Study


def plan_jobs(study: Study, graph: Graph, regions: list[Region]) -> list[Job]:
    """Raises `InputError`, before anything is computed, for a name that the graph lacks."""
    scope = Scope(study, graph, regions, [lay_out(mu, graph.nodes) for mu in study.model.mu])
    return [job for plan in (threshold_jobs, spectral_jobs, dynamics_jobs) for job in plan(scope)]
