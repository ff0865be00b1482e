"""Runs through Prefect, as separate processes."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import psutil
import pytest

from tests.studies import DATABASE, command, epicore_process, query

RESULTS = "FROM thresholds ORDER BY ALL"


def test_an_unconfigured_run_stays_on_loopback_and_leaves_nothing(study, finished):
    scratch = study.parent / "home"
    scratch.mkdir()
    environment = os.environ | {"HOME": str(scratch), "TMPDIR": str(scratch)}
    children, hosts = set(), set()
    with psutil.Popen(command("run", study), env=environment, stdout=subprocess.PIPE) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                children.update(run.children(recursive=True))
                for process in (run, *children):
                    for link in process.net_connections():
                        hosts.update(end.ip for end in (link.laddr, link.raddr) if end)
            time.sleep(0.05)
    assert run.returncode == 0
    assert hosts == {"127.0.0.1"}
    assert children
    assert not [child for child in children if child.is_running()]
    assert not list(scratch.glob("*prefect*"))
    assert query(study.parent / DATABASE, RESULTS) == query(finished, RESULTS)


@pytest.fixture
def server(tmp_path):
    """A server that the run does not own."""
    home = tmp_path / "server"
    home.mkdir()
    settings = {"PREFECT_HOME": str(home), "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false"}
    with subprocess.Popen(
        [sys.executable, "-m", "epicore.flows.private_server", "0", home],
        env=os.environ | settings, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
    ) as process:  # fmt: skip
        url = f"http://127.0.0.1:{process.stdout.readline().strip()}/api"
        httpx.get(f"{url}/health", timeout=120, trust_env=False).raise_for_status()
        yield url


def test_a_configured_server_records_the_flow_and_its_named_tasks(study, server):
    settings = {"PREFECT_API_URL": server, "PREFECT_HOME": str(study.parent / "client")}
    done = epicore_process("run", study, env=os.environ | settings)
    assert done.returncode == 0, done.stderr
    [(flow_run,)] = query(study.parent / DATABASE, "SELECT flow_run_id FROM runs")
    wanted = {"ingest", "build-graph", "extract-cores", "sweep: north, mu 1/28", "publish"}
    with httpx.Client(base_url=server, trust_env=False) as client:
        assert client.get(f"/flow_runs/{flow_run}").json()["state_type"] == "COMPLETED"
        for _ in range(120):  # the server records tasks in batches
            names = {task["name"] for task in client.post("/task_runs/filter").json()}
            if wanted <= names:
                break
            time.sleep(0.25)
    assert wanted <= names


def test_a_server_that_does_not_answer_is_named(study):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}/api"
        settings = {"PREFECT_API_URL": url, "PREFECT_HOME": str(study.parent / "client")}
        done = epicore_process("run", study, env=os.environ | settings)
    assert (done.returncode, url in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_bad_input_inside_the_flow_shows_no_traceback(study):
    (study.parent / "raw" / "moves.csv").write_text("")
    done = epicore_process("run", study)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert done.stderr.splitlines()[-1].startswith("Error: raw/moves.csv")
    assert not (study.parent / DATABASE).exists()
