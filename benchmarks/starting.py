"""The time before the work begins: loading libraries, and compiling kernels."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from benchmarks.commands import measured, released_tree
from benchmarks.earlier import national
from benchmarks.timing import Row, country, in_turn

PLAIN = """import numba, numpy, polars
@numba.njit(cache=True)
def first(values):
    return values[0]
first(numpy.ones(3))
"""
SCALE = 0.2
"""That of `epicore demo`."""


def command_start() -> Iterator[Row]:
    """`epicore threshold` on a small file, beside loading NumPy, Polars and a cached kernel."""
    with tempfile.TemporaryDirectory() as scratch:
        plain, moves = Path(scratch, "plain.py"), Path(scratch, "moves.csv")
        plain.write_text(PLAIN)
        rows = (f"2024-01-{1 + n % 28:02},H{n % 13},H{(n + 1 + n % 5) % 13}" for n in range(150))
        moves.write_text("\n".join(["date,source,target", *rows]))
        run = partial(subprocess.run, check=True, capture_output=True)
        ours = partial(run, [sys.executable, "-m", "epicore", "threshold", moves, "--mu", "28d"])
        # The first of the repeats fills the caches.
        (command, _), (least, _) = in_turn(ours, partial(run, [sys.executable, plain]), repeats=8)
    yield Row("150 rows", command, least, at_most=1.4)


def first_run() -> Iterator[Row]:
    """What compiling adds to a first run of the demo's country, beside the release's."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if (release := released_tree(folder / "release")) is None:
            return
        country(SCALE).write(folder / "data" / "raw")
        study = folder / "study.toml"
        # The report compiles nothing, and its time varies by more than compiling takes.
        text = (folder / "release/epicore/study/demo.toml").read_text("utf-8")
        study.write_text(national(text) + "[report]\nenabled = false", "utf-8")
        # Python's own compiling is done when a package is installed.
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "release"], check=True)
        before = _added_by_compiling("the release, its demo study", study, release)
        now = _added_by_compiling("this code, the same study", study, {})
        yield Row("added by compiling", now, before, at_most=0.5)


def _added_by_compiling(name: str, study: Path, variables: Mapping[str, str]) -> float:
    """A whole run with an empty cache of kernels, less one with the cache that it leaves."""
    seconds = []
    for _ in range(2):
        with tempfile.TemporaryDirectory() as cache:
            environment = {**variables, "NUMBA_CACHE_DIR": cache}
            for _ in range(2):
                seconds.append(measured("run", study, environment=environment).seconds)
                shutil.rmtree(study.parent / "data" / "processed")
    first, second = min(seconds[::2]), min(seconds[1::2])
    print(f"  {name}: {first:.1f} s at first, then {second:.1f} s", flush=True)
    return first - second
