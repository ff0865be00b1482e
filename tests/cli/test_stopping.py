"""A command that is stopped leaves no traceback, no copy of the data and no false cause."""

import os
import signal
import subprocess
import sys

import duckdb
import pytest

from epicore.store.schema import newest_version
from tests.studies import DATABASE

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")]

# Runs a command that gets a signal in one function, in one of the ways of `stop`.
STOPPED = """
import os, pkgutil, signal, sys, time
owner, name, number, way = sys.argv[1:5]
del sys.argv[1:5]
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
def send():
    os.kill(os.getpid(), int(number))
    time.sleep(30)
class Finalised:
    def __del__(self):
        send()
def stop(*arguments, **options):
    if way == "in a finaliser":
        Finalised()
        for _ in range(3000):
            time.sleep(0.01)
    try:
        send()
    except KeyboardInterrupt as error:
        if way == "as another error":
            raise ImportError("initialization failed") from error
        raise
setattr(pkgutil.resolve_name(owner), name, stop)
from epicore.cli import main
main()
"""


def stopped(owner, name, number, *arguments, way="plainly", **options):
    start = [sys.executable, "-c", STOPPED, owner, name, str(number.value), way, *arguments]
    return subprocess.run(start, capture_output=True, text=True, timeout=300, **options)


@pytest.mark.parametrize("way", ["as another error", "in a finaliser"])
def test_ctrl_c_while_the_report_is_drawn_shows_no_traceback(published, way):
    drawing = "epicore.report.page", "write_page"
    done = stopped(*drawing, signal.SIGINT, "report", published, way=way)
    assert (done.returncode, "Traceback" in done.stderr) == (130, False), done.stderr


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_no_copy_of_an_older_database_stays_behind(published, tmp_path, cli, monkeypatch, name):
    with duckdb.connect(published.parent / DATABASE) as connection:
        connection.execute("DELETE FROM all_runs.migrations WHERE version = ?", [newest_version()])
    (scratch := tmp_path / "scratch").mkdir()
    number, environment = getattr(signal, name), os.environ | {"TMPDIR": str(scratch)}
    migrating = "epicore.store.connections", "migrate"
    done = stopped(*migrating, number, "prune", published, "--keep", "1", env=environment)
    assert (done.returncode, done.stderr) == (-number, "")
    if name == "SIGKILL":  # which nothing can answer, so the next copy that is made clears up
        assert list(scratch.rglob("*.duckdb"))
        monkeypatch.setattr("tempfile.tempdir", str(scratch))
        cli("status", published)
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_stopped_run_does_not_hide_the_last_failure(published, cli, name):
    def status_after_a_stop():
        arguments = "epicore.pipeline.refresh", "_answer", getattr(signal, name), "run", published
        assert stopped(*arguments, way="as another error").returncode
        return cli("status", published)[1].splitlines()[0]

    assert status_after_a_stop().endswith("The run was interrupted before it had finished.")
    (published.parent / "raw" / "empty.csv").touch()
    assert cli("run", published, "--direct")[0] == 2
    assert "empty.csv" in status_after_a_stop()
