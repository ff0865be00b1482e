"""Runs through Prefect, as separate processes."""

import os
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest

from tests.studies import DATABASE, STUDY, command, epicore_process, query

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


@pytest.mark.slow
def test_proxies_and_certificates_do_not_concern_the_private_server(study):
    study.write_text(STUDY.replace("runs = 500", "runs = 0"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        proxy = f"127.0.0.1:{closed.getsockname()[1]}"
        settings = dict.fromkeys(("ALL_PROXY", "all_proxy", "ws_proxy"), f"socks5://{proxy}")
        settings |= dict.fromkeys(("HTTP_PROXY", "http_proxy"), f"http://{proxy}")
        settings |= dict.fromkeys(("NO_PROXY", "no_proxy"), "[::1],fd00::/8")
        settings["SSL_CERT_FILE"] = str(study.with_name("missing.pem"))
        done = epicore_process("run", study, env=os.environ | settings)
    assert (done.returncode, "history" in done.stderr) == (0, False), done.stderr
    with closing(sqlite3.connect(study.parent / f"{DATABASE}.work/prefect/prefect.db")) as history:
        states = history.execute("SELECT DISTINCT state_name FROM task_run").fetchall()
    assert states == [("Completed",)]


EMBEDDED = """
import sys, epicore
from epicore.pipeline.progress import Progress
study, sys.executable, sys.exec_prefix = sys.argv[1:]
progress = Progress()
progress.remark = print
epicore.run_study(study, progress=progress)
"""


@pytest.mark.slow
@pytest.mark.parametrize("program", ["beside it", "none", "broken"])
def test_a_python_within_another_program_runs_a_study(study, program):
    study.write_text(STUDY.replace("runs = 500", "runs = 0"))
    host = study.with_name("python" if program == "broken" else "qgis-bin")
    host.write_text("#!/bin/sh\necho 'It does not work.' >&2")
    host.chmod(0o755)
    prefix = sys.exec_prefix if program == "beside it" else study.parent
    said = subprocess.check_output([sys.executable, "-c", EMBEDDED, study, host, prefix], text=True)
    recorded = query(study.parent / DATABASE, "SELECT flow_run_id IS NOT NULL FROM runs")
    assert (recorded, "delete" in said.lower()) == ([(program == "beside it",)], False)
    assert ("left out of Prefect's history" in said) == (program != "beside it")
    assert ("It does not work." in said) == (program == "broken")
