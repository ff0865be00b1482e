import json
import os
import re
import signal
import subprocess

import httpx
import psutil
import pytest

from tests.receivers import notify_section
from tests.studies import (
    DATABASE,
    STUDY,
    all_ended,
    command,
    epicore_process,
    movements,
    query,
    wait_until,
    write_movements,
)


@pytest.mark.slow
def test_a_schedule_survives_a_failure_and_picks_up_a_new_file(published):
    published = published.parent.rename(published.parent.with_name("my%20study")) / published.name
    folder, log = published.parent, published.with_name("serve.log")
    published.write_text(STUDY + '[schedule]\ninterval = "8s"\nsettle = 0\n')
    (folder / "raw" / "week.csv").touch()
    with (
        log.open("w") as output,
        psutil.Popen(
            command("serve", published), stdout=output, stderr=subprocess.STDOUT
        ) as serving,
    ):
        try:
            wait_until(lambda: "The run failed" in log.read_text() or serving.poll() is not None)
            write_movements(folder / "week.csv", movements(2, 300, range(60, 67)))
            (folder / "week.csv").replace(folder / "raw" / "week.csv")
            wait_until(lambda: "Published run 2" in log.read_text() or serving.poll() is not None)
            assert serving.poll() is None, log.read_text()
            address, secret = re.search(
                r"at (\S+); the password is in (.+)\.", log.read_text()
            ).groups()
            assert httpx.post(f"{address}/api/artifacts/filter", trust_env=False).status_code == 401
            auth = tuple((folder / secret).read_text().split(":"))
            with httpx.Client(base_url=f"{address}/api", auth=auth, trust_env=False) as client:
                [(flow_run,)] = query(folder / DATABASE, "SELECT flow_run_id FROM latest_run")
                assert client.get(f"/flow_runs/{flow_run}").json()["auto_scheduled"]
                artifacts = client.post("/artifacts/filter").json()
            assert "already being served" in epicore_process("serve", published).stderr
            children = wait_until(
                lambda: len(found := serving.children(recursive=True)) > 1 and found
            )
        finally:
            serving.kill()
    wait_until(lambda: all_ended(children))
    [table] = [json.loads(found["data"]) for found in artifacts if found["flow_run_id"] == flow_run]
    exact = query(folder / DATABASE, "SELECT beta_crit FROM thresholds ORDER BY 1")
    assert sorted(row["beta_crit"] for row in table) == [float(f"{beta:.3g}") for (beta,) in exact]


@pytest.mark.slow
def test_a_killed_run_and_a_dead_server_are_each_told_in_a_line(published, cli, hook):
    log = published.with_name("serve.log")
    published.write_text(
        STUDY.replace("500", "100000000")
        + '[schedule]\ninterval = "1d"\nsettle = 0'
        + notify_section(hook.url)
    )

    def child(word):
        return [c for c in serving.children(recursive=True) if word in " ".join(c.cmdline())]

    with (
        log.open("w") as output,
        psutil.Popen(command("serve", published), stdout=output, stderr=output) as serving,
    ):
        try:
            wait_until(lambda: "Reusing" in log.read_text() or serving.poll())
            [run] = child("spawn_main")
            run.kill()
            wait_until(lambda: "was killed" in log.read_text() or serving.poll(), 60)
            assert "was killed" in cli("status", published)[1].splitlines()[0]
            wait_until(lambda: "to address 1" in log.read_text(), 60)
            assert [each.title for each in hook.take()] == ["study: a run was killed"]
            told = log.read_text()
            child("private_server")[0].kill()
            assert serving.wait(180) == 1
        finally:
            if serving.poll() is None:
                serving.kill()
    [_, last_words] = log.read_text().removeprefix(told).splitlines()
    assert re.match("Error: The schedule has stopped, .* has died", last_words)
    assert "The schedule has stopped" in cli("status", published)[1]
    assert ["The schedule has stopped" in each.body for each in hook.take()] == [True]


@pytest.mark.slow
def test_a_study_that_no_longer_loads_is_told_and_enters_the_next_run(published, hook, monkeypatch):
    log, database = published.with_name("serve.log"), published.parent / DATABASE
    monkeypatch.setenv("HOOK", f"{hook.url}/s3cr3t")
    text = STUDY + '[schedule]\ninterval = "8s"\nsettle = 0' + notify_section("${HOOK}")
    published.write_text(text)
    with (
        log.open("w") as output,
        psutil.Popen(command("serve", published), stdout=output, stderr=output) as serving,
    ):
        try:
            wait_until(lambda: "Serving" in log.read_text() or serving.poll())
            published.write_text("[[[")
            wait_until(lambda: hook.messages or serving.poll())
            published.write_text(text.replace("500", "0"))
            wait_until(lambda: len(hook.messages) > 1 or serving.poll())
            children = serving.children(recursive=True)
        finally:
            serving.kill()
    wait_until(lambda: all_ended(children))
    assert [each.title for each in hook.take()] == ["study: a run failed", "study: runs work again"]
    [(reason,)] = query(database, "SELECT DISTINCT reason FROM attempts WHERE status = 'failed'")
    assert "not valid TOML" in reason
    files = [path for path in published.parent.rglob("*") if path.is_file()]
    assert [path for path in files if b"s3cr3t" in path.read_bytes()] == []


@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGTERM", "SIGTERM to all", "Ctrl-C"])
def test_stopping_the_schedule_during_a_run_is_no_failure(published, cli, how):
    log, empty = published.with_name("serve.log"), published.parent / "raw" / "empty.csv"
    empty.touch()
    assert cli("run", published, "--direct")[0] == 2
    empty.unlink()
    failure = cli("status", published)[1].splitlines()[0]
    published.write_text(
        STUDY.replace("500", "10000000") + '[schedule]\ninterval = "1d"\nsettle = 0'
    )
    with (
        log.open("w") as output,
        psutil.Popen(
            command("serve", published),
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as serving,
    ):
        try:
            wait_until(lambda: "Reusing" in log.read_text() or serving.poll())
            children = serving.children(recursive=True)
            if how == "Ctrl-C":
                os.killpg(serving.pid, signal.SIGINT)
            else:
                for process in (serving, *children) if how == "SIGTERM to all" else [serving]:
                    process.terminate()
            assert serving.wait(180) == (130 if how == "Ctrl-C" else 0), log.read_text()
        finally:
            if serving.poll() is None:
                serving.kill()
    wait_until(lambda: all_ended(children))
    logged = log.read_text()
    assert not re.search("memory|The run failed", logged), logged
    # A run that is signalled again while it exits can print Prefect's own traceback for that.
    repeated = logged.count("prefect.exceptions.TerminationSignal") * (how == "SIGTERM to all")
    assert logged.count("Traceback") <= repeated, logged
    assert cli("status", published)[1].splitlines()[0] == failure


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ("", "has no schedule"),
        ("[schedule]", "either cron"),
        ("[schedule]\ninterval = 'weekly'", '"1w"'),
    ],
)
def test_an_unusable_schedule_is_named(study, cli, schedule, message):
    study.write_text(STUDY + schedule)
    status, _, messages = cli("serve", study)
    assert (status, message in messages) == (2, True)
