"""What a command loads and says when it starts."""

import os
import subprocess
import sys

import pytest

HEAVY = {
    "duckdb",
    "epicore.models.outbreaks",
    "epicore.study.sections",
    "igraph",
    "jinja2",
    "matplotlib",
    "networkx",
    "pandas",
    "prefect",
    "pyarrow",
    "rich.console",
    "scipy.optimize",
    "scipy.special",
    "scipy.stats",
}
COMMAND = """import atexit, sys
atexit.register(lambda: print(*sys.modules))
from epicore.cli import main
main()"""


@pytest.mark.slow
def test_threshold_loads_nothing_heavy_and_says_once_that_it_compiles(study, tmp_path):
    def loaded_and_notices():
        arguments = ["threshold", study.parent / "raw" / "moves.csv", "--mu", "28d"]
        done = subprocess.run(
            [sys.executable, "-c", COMMAND, *arguments],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
            check=True,
        )
        modules = set(done.stdout.splitlines()[-1].split())
        return modules & HEAVY, done.stderr.count("Compiling")

    assert loaded_and_notices() == (set(), 1)
    assert loaded_and_notices() == (set(), 0)
