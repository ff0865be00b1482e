"""Reading what a Prefect server on loopback has recorded."""

import os
from itertools import pairwise

import httpx

from tests.studies import wait_until


def ask(path, **body):
    """The answer of the server that the environment names."""
    login = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
    url = os.environ["PREFECT_API_URL"] + path
    method = "POST" if path.endswith("filter") else "GET"
    answer = httpx.request(method, url, json=body, auth=login, trust_env=False, timeout=60)
    return answer.raise_for_status().json()


def latest_flow_run():
    return ask("/flow_runs/filter", sort="START_TIME_DESC")[0]


def task_runs(flow_run, count):
    """By name, once that many have ended. The server records them in batches."""

    def ended():
        found = ask("/task_runs/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})
        found = [task for task in found if task["end_time"]]
        return len(found) >= count and found

    return {task["name"]: task for task in wait_until(ended, 60)}


def edges(flow_run):
    """Those of the graph that Prefect's page draws."""
    nodes = dict(ask(f"/flow_runs/{flow_run['id']}/graph-v2")["nodes"])
    return {
        (nodes[parent["id"]]["label"], node["label"])
        for node in nodes.values()
        for parent in node["parents"]
    }


def expected_edges(jobs):
    steps = ("ingest", "build-graph", "extract-cores", "publish")
    around = {edge for job in jobs for edge in (("extract-cores", job), (job, "publish"))}
    return {*pairwise(steps), *around}
