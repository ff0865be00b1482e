"""Runs through Prefect, as separate processes."""

import os
import socket
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from tests.studies import DATABASE, command, epicore_process, query

RESULTS = "FROM thresholds ORDER BY ALL"


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_server_that_does_not_answer_is_named(study):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}/api"
        settings = {"PREFECT_API_URL": url, "PREFECT_HOME": str(study.parent / "client")}
        done = epicore_process("run", study, env=os.environ | settings)
    assert (done.returncode, url in done.stderr, "Traceback" in done.stderr) == (2, True, False)


@pytest.mark.slow
def test_bad_input_inside_the_flow_shows_no_traceback(study):
    (study.parent / "raw" / "moves.csv").write_text("")
    done = epicore_process("run", study)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert done.stderr.splitlines()[-1].startswith("Error: raw/moves.csv")
    assert not (study.parent / DATABASE).exists()
