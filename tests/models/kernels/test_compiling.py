"""Compiled kernels are kept between processes, but never outlive their source."""

import ast
import random
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from epicore.models import kernels
from epicore.models.kernels import branches
from tests.damage import damage

CALLED = """from copied.compiling import kernel
@kernel
def constant():
    return {}
"""
CALLER = """from copied.compiling import kernel
from copied.called import constant
@kernel
def answer():
    return constant()
"""
ASK = "from copied.caller import answer; print(answer(), len(answer.stats.cache_hits))"
RACER = """import sys
import numpy as np
from copied.caller import twice
print("ready", flush=True)
sys.stdin.read()
kinds = [np.dtype(name).type for name in sys.argv[1:]]
print(all(twice(kind(3)) == 6 for kind in kinds), len(twice.stats.cache_misses))
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A package of kernels for processes that start in `tmp_path`, with an empty cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "copied").mkdir()
    shutil.copy(Path(kernels.__file__).with_name("compiling.py"), tmp_path / "copied")
    return tmp_path / "copied"


@pytest.mark.slow
def test_processes_that_compile_at_once_share_the_work_and_mend_a_damaged_file(package, tmp_path):
    (package / "caller.py").write_text(
        "from copied.compiling import kernel\n@kernel\ndef twice(x):\n    return 2 * x"
    )

    def compiled_by(*orders):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with ExitStack() as stack:
            commands = ([sys.executable, "-B", "-c", RACER, *order] for order in orders)
            racers = [subprocess.Popen(each, cwd=tmp_path, **pipes) for each in commands]
            for racer in racers:
                assert stack.enter_context(racer).stdout.readline() == "ready\n"
            for racer in racers:
                racer.stdin.close()
            answers = [racer.stdout.read().split() for racer in racers]
        assert {right for right, _ in answers} == {"True"}
        return sum(int(count) for _, count in answers)

    kinds = ["int32", "float64", "int64", "float32"]
    assert compiled_by(kinds, kinds[:1] + kinds[:0:-1]) == 4
    files, rng = sorted(tmp_path.rglob("*.nbc")), random.Random(1)
    for path, how in zip(files, ["flipped", "cut", "deleted"], strict=False):
        damage(path, how, rng)
    assert compiled_by(kinds) == 3


@pytest.mark.slow
def test_a_change_to_a_kernel_reaches_its_callers_in_other_files(package, tmp_path):
    (package / "caller.py").write_text(CALLER)

    def answer_and_hits():
        ask = [sys.executable, "-B", "-c", ASK]
        return subprocess.check_output(ask, cwd=tmp_path, text=True).split()

    (package / "called.py").write_text(CALLED.format(1))
    assert [answer_and_hits(), answer_and_hits()] == [["1", "0"], ["1", "1"]]
    (package / "called.py").write_text(CALLED.format(2))
    assert answer_and_hits() == ["2", "0"]
    (package / "unrelated.py").write_text(CALLED.format(3))
    (package / "caller.py").touch()
    assert answer_and_hits() == ["2", "1"]


def test_kernels_import_each_other_in_the_one_form_that_the_cache_follows():
    folder = Path(kernels.__file__).parent
    modules = {
        ".".join([kernels.__name__, *path.relative_to(folder).with_suffix("").parts])
        for path in folder.rglob("*.py")
    }
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(name.name.startswith("epicore") for name in node.names), path
            elif isinstance(node, ast.ImportFrom) and (node.level or "kernels" in node.module):
                assert (node.level, node.col_offset, node.module in modules) == (0, 0, True), path


def test_the_shuffle_that_is_quick_to_compile_is_numpys():
    ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
    for size in (1, 2, 50):
        assert branches._shuffled(7, size, ours).tolist() == (7 + theirs.permutation(size)).tolist()
