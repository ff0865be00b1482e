"""The rules of Windows, applied on the system at hand."""

import io
import ntpath
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import typer.core

import epicore
from epicore.pipeline.fingerprints import still_being_written
from tests.studies import query, write_rows

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the rules are applied on Linux")


def refresh(study):
    return epicore.run_study(study, direct=True)


@pytest.fixture
def quick(published):
    """A study with a published run, whose next run simulates nothing."""
    text = published.read_text().replace("runs = 500", "runs = 0")
    published.write_text(text.replace(", 0.01]", "]"))
    return published


@pytest.fixture
def open_files_stay(monkeypatch):
    """A file that this process has open can be neither moved, replaced nor deleted."""

    def refusing(original):
        def call(*paths, **options):
            held = {file.path for file in psutil.Process().open_files()}
            if held & {os.path.realpath(path) for path in paths}:
                raise PermissionError(13, "The file is being used by another process")
            return original(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


def test_a_run_and_pruning_replace_no_file_that_they_have_open(quick, open_files_stay):
    database = refresh(quick).database
    assert query(database, "SELECT run_id FROM latest_run") == [(2,)]
    pruning = epicore.prune(database, keep=1, remove=True)
    assert (pruning.runs, pruning.removed, pruning.warnings) == ((1,), True, ())


def test_a_file_that_another_holds_open_stays_as_it_was(quick, open_files_stay, cli):
    [database] = quick.parent.rglob("*.duckdb")
    with database.open("rb") as held:
        status, _, messages = cli("run", quick, "--direct")
        assert (status, "close every program" in messages) == (1, True)
        assert held.read() == database.read_bytes()


def test_the_database_is_not_made_in_a_private_folder(quick, monkeypatch):
    private, origins, mkdir, replace = [], {}, os.mkdir, os.replace

    def making(path, mode=0o777, **options):
        if mode == 0o700:
            private.append(Path(path))
        mkdir(path, mode, **options)

    def moving(source, target):
        origins[Path(target)] = Path(source), Path(source).parent.stat().st_mode & 0o077
        replace(source, target)

    monkeypatch.setattr(os, "mkdir", making)
    monkeypatch.setattr(os, "replace", moving)
    origin, others_on_linux = origins[refresh(quick).database]
    assert private
    assert not set(private) & set(origin.parents)
    assert others_on_linux == 0


def test_inputs_may_lie_on_another_drive(quick, monkeypatch):
    relpath = os.path.relpath

    def between_drives(path, start=None):
        if Path(path).name == "moves.csv":
            return ntpath.relpath(r"\\server\share\moves.csv", r"C:\study")
        return relpath(path, start)

    monkeypatch.setattr(os.path, "relpath", between_drives)
    assert refresh(quick).run_id == 2
    assert not epicore.run_study(quick, direct=True).changed


def test_a_quoted_pattern_reaches_the_study_as_a_pattern(study, cli, monkeypatch):
    monkeypatch.chdir(study.parent)
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    assert cli("init", "raw/*.csv", "--output", "new.toml")[0] == 0
    assert tomllib.loads(Path("new.toml").read_text("utf-8"))["contacts"]["files"] == ["raw/*.csv"]


def test_a_tilde_that_the_shell_leaves_is_the_home_folder(finished, cli, monkeypatch):
    monkeypatch.setenv("HOME", str(finished.parent))
    assert cli("status", "--db", f"~/{finished.name}")[0] == 0


def test_no_process_is_asked_for_its_open_files(tmp_path, monkeypatch):
    old, new = tmp_path / "old.csv", tmp_path / "new.csv"
    old.touch()
    new.touch()
    os.utime(old, (0, 0))
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(psutil.Process, "open_files", lambda _: pytest.fail("this can hang"))
        assert still_being_written([old, new], settle=3600) == [new]


# Runs a module, and says whether its first wait on a pipe is a wait on standard input.
WAITING = """
import os, runpy, sys
def read(pipe, size):
    os.write(1, b"stdin" if os.path.sameopenfile(pipe, 0) else b"apart")
    os._exit(0)
module = runpy.run_module(sys.argv[1])
os.read = read
module["asyncio"].run = lambda work: __import__("threading").Event().wait()
module["main"](*sys.argv[2:])
"""


@pytest.mark.slow
def test_the_server_does_not_wait_on_standard_input_while_it_loads_libraries(tmp_path):
    start = [sys.executable, "-c", WAITING, "epicore.flows.private_server", "0", tmp_path]
    done = subprocess.run(start, input=b"", capture_output=True, timeout=120)
    assert b"apart" in done.stdout, done


@pytest.fixture
def western(monkeypatch, cli):
    """Call the command line between pipes whose encoding is cp1252. Returns status and output."""

    def call(*arguments, piped=b""):
        output = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
        with monkeypatch.context() as pipes:
            pipes.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped), "cp1252"))
            pipes.setattr(sys, "stdout", output)
            return cli(*arguments)[0], output.buffer.getvalue().decode()

    return call


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_piped_query_is_utf8(western, finished, encoding):
    piped = "SELECT 'Thüringen' = 'Th' || chr(252) || 'ringen' AS same".encode(encoding)
    assert western("sql", "-", "--db", finished, "--format", "csv", piped=piped) == (
        0,
        "same\ntrue\n",
    )


def test_a_piped_query_in_another_encoding_is_refused(western, finished):
    assert western("sql", "-", "--db", finished, piped="SELECT 'ü'".encode("cp1252")) == (2, "")


def test_piped_results_are_utf8(western, tmp_path):
    rows = [("2024-01-01", "Köln", "Łódź"), ("2024-01-02", "Łódź", "Köln")]
    write_rows(tmp_path / "moves.csv", [("date", "source", "target"), *rows])
    study = tmp_path / "study.toml"
    study.write_text('report.enabled = false\ncontacts.files = "moves.csv"\nmodel.mu = 0.1')
    database = refresh(study).database
    for asked in (
        ("sql", "FROM nodes"),
        ("trace", "Köln", "--from", "2024-01-01", "--to", "2024-01-02", "--format", "csv"),
    ):
        status, output = western(*asked, "--db", database)
        assert (status, "Łódź" in output) == (0, True)
