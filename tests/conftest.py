import logging
import os
import shutil
from functools import cache
from pathlib import Path
from types import SimpleNamespace

# OpenBLAS's idle threads spin after each call, which takes a quarter of a small study's CPU time.
# It reads this setting when NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

import epicore
from epicore.cli import main
from epicore.store.connections import open_writable
from epicore.store.publishing import swap
from epicore.store.schema import migrate
from tests.receivers import webhook
from tests.studies import ANALYSES, DATABASE, STUDY, write_study

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

FROM_NOTHING = ("test_migrations.py", "tests/compatibility", "tests/store/publishing")
"""These tests are about how a database comes into being."""
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--no-first-run",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def shared():
    """Third-party data and reference values, which may not be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "expected").is_dir():
        pytest.skip("the reference data in ../shared is not here")
    return folder


@pytest.fixture(autouse=True)
def _no_configured_server(monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)


@pytest.fixture(scope="session", autouse=True)
def _no_repeated_migrations(tmp_path_factory):
    """A run's new database begins as a copy of an empty one, which saves half a second."""

    @cache
    def empty():
        path = tmp_path_factory.mktemp("empty") / "epicore.duckdb"
        with open_writable(path) as connection:
            migrate(connection, path)
        return path.read_bytes()

    def opened(draft):
        test = os.environ.get("PYTEST_CURRENT_TEST", "")
        is_new = not any(draft.parent.iterdir())  # and no copy that is being rebuilt
        if is_new and not any(name in test for name in FROM_NOTHING):
            draft.write_bytes(empty())
        return open_writable(draft)

    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(swap, "open_writable", opened)
        yield


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


@pytest.fixture(scope="session")
def run_once(tmp_path_factory):
    """Gives the database of the study that `write(folder)` writes, which one worker runs for all.

    Each worker gets a copy of the folder, so that none sees another's open files.
    """
    common = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        common = common.parent

    def database(name, write):
        folder = common / f"once-{name}"
        with FileLock(common / f"once-{name}.lock"):
            if not (folder / DATABASE).exists():
                folder.mkdir(exist_ok=True)
                epicore.run_study(write(folder), direct=True)
        return shutil.copytree(folder, tmp_path_factory.mktemp(name), dirs_exist_ok=True) / DATABASE

    return database


@pytest.fixture(scope="session")
def finished(run_once):
    """The database of one run of the small study. Tests must not change it."""
    return run_once("study", write_study)


@pytest.fixture(scope="session")
def analysed(run_once):
    """Like `finished`, with every optional analysis."""
    return run_once("analysed", lambda folder: write_study(folder, STUDY + ANALYSES))


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def published(finished, tmp_path):
    """The study file of a copy of `finished`, with its folder, to be changed at will."""
    return shutil.copytree(finished.parents[2], tmp_path / "published") / "study.toml"


@pytest.fixture
def hook():
    with webhook() as receiver:
        yield receiver


@pytest.fixture
def blank_figures(monkeypatch):
    """Pages get an empty image for each figure, for tests that read only their text."""
    from epicore.report import page

    blank = SimpleNamespace(image=SimpleNamespace(width=1, height=1), png_base64=str)
    monkeypatch.setattr(page, "Picture", lambda _: blank)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Call the command line in this process. Returns its status, output and messages."""
    # The messages must not depend on which kernels earlier tests have compiled.
    monkeypatch.setattr(logging.getLogger("epicore.compiling"), "disabled", True)

    def call(*arguments):
        monkeypatch.setattr("sys.argv", ["epicore", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return call
