"""The steps of a run, in order."""

from collections.abc import Callable
from dataclasses import asdict

import polars as pl

from epicore.pipeline.cache import JobCache
from epicore.pipeline.fingerprints import run_row
from epicore.pipeline.inputs import Inputs, boundary_tables, ingest, make_graph
from epicore.pipeline.jobs import Job, Result, Runner, note_rows
from epicore.pipeline.planning import plan_jobs
from epicore.pipeline.regions import extract_regions, region_tables
from epicore.pipeline.reporting import make_report, report_path
from epicore.pipeline.request import Request
from epicore.store.graph import Graph
from epicore.store.publishing.swap import publication, work_folder
from epicore.store.writing import Tables, write_graph, write_run


def run_steps(request: Request, runner: Runner) -> int:
    """Carry out a study and return the run's number. Only `publish` changes the database."""
    study = request.study

    def step(name: str, function: Callable[[], Result]) -> Result:
        request.progress.stage(name)
        return runner.step(name, function)

    inputs = step("ingest", lambda: ingest(study, request.snapshot))
    graph = step("build-graph", lambda: make_graph(inputs))
    listed = inputs.node_facts["region"].drop_nulls().unique().to_list()
    regions = step("extract-cores", lambda: extract_regions(graph, listed, study.model.min_nodes))
    jobs = plan_jobs(study, graph, regions, inputs.contacts.clock)
    cache = JobCache(work_folder(study.database_path) / "tasks")
    results = [*inputs.tables(), region_tables(graph, regions)]
    results += boundary_tables(study, [region.name for region in regions[1:]])
    results += _compute(request, runner, jobs, cache)
    run_id = step("publish", lambda: _publish(request, runner, inputs, graph, results))
    cache.keep_only(jobs)
    if study.report.enabled:
        step("report", lambda: make_report(study))
    return run_id


def _compute(request: Request, runner: Runner, jobs: list[Job], cache: JobCache) -> list[Tables]:
    done = {job: tables for job in jobs if request.reuse and (tables := cache.get(job))}
    schema = {"task": pl.String, "region": pl.String, "title": pl.String, "reused": pl.Boolean}
    rows = [(job.name, job.keys.get("region"), job.title, job in done) for job in jobs]
    pending = [job for job in jobs if job not in done]
    if done:
        request.progress.remark(f"Reusing {len(done)} of {len(jobs)} tasks from an earlier run.")
    request.progress.stage("compute", total=len(pending))
    for job, tables in runner.jobs(pending):
        cache.put(job, tables)
        done[job] = tables
        request.progress.advance(job.title)
    tasks = {"tasks": pl.DataFrame(rows, schema=schema, orient="row")}
    return [tasks, *(job.keyed(done[job]) for job in jobs)]


def _publish(
    request: Request, runner: Runner, inputs: Inputs, graph: Graph, results: list[Tables]
) -> int:
    with publication(request.study.database_path) as draft:
        row = run_row(request.study, request.started_at, runner.flow_run_id)
        row["graph_id"] = write_graph(draft.connection, graph, asdict(inputs.contacts.clock))
        row["reading"] = inputs.contacts.describe()
        row["weight_counts"] = inputs.contacts.reading.weight
        row["fingerprint"] = request.snapshot.fingerprint
        run_id = write_run(draft.connection, row, [*results, {"notes": note_rows(draft.warnings)}])
    report_path(request.study).unlink(missing_ok=True)  # it shows the run before
    return run_id
