"""The steps of a run, in order."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime

from epicore.pipeline.inputs import Inputs, ingest, make_graph
from epicore.pipeline.jobs import Job, Result, Runner
from epicore.pipeline.planning import plan_jobs
from epicore.pipeline.progress import Progress
from epicore.pipeline.provenance import run_row
from epicore.pipeline.regions import extract_regions, region_tables
from epicore.store.publishing import publication
from epicore.store.writing import Tables, write_graph, write_run
from epicore.study.sections import Study


def run_steps(study: Study, runner: Runner, progress: Progress, started_at: datetime) -> int:
    """Carry out a study and return the run's number. Only the last step touches the database."""

    def step(name: str, function: Callable[[], Result]) -> Result:
        progress.stage(name)
        return runner.step(name, function)

    inputs = step("ingest", lambda: ingest(study))
    graph = step("build-graph", lambda: make_graph(inputs))
    regions = step(
        "extract-cores",
        lambda: extract_regions(graph, _listed_regions(inputs), study.model.min_nodes),
    )
    jobs = plan_jobs(study, graph, regions)
    progress.stage("compute", total=len(jobs))
    computed: dict[Job, Tables] = {}
    for job, tables in runner.jobs(jobs):
        computed[job] = tables
        progress.advance(job.title)
    results = [*inputs.tables(), region_tables(graph, regions)]
    results += [job.keyed(computed[job]) for job in jobs]

    def publish() -> int:
        with publication(study.database_path) as connection:
            graph_id = write_graph(connection, graph, asdict(inputs.contacts.clock))
            row = run_row(study, started_at, runner.flow_run_id) | {"graph_id": graph_id}
            return write_run(connection, row, results)

    return step("publish", publish)


def _listed_regions(inputs: Inputs) -> list[str]:
    if inputs.node_table is None:
        return []
    return inputs.node_table.nodes["region"].drop_nulls().unique().to_list()
