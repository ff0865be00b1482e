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
CALLER = """from copied.compiling import unmanaged
from copied.called import constant
@unmanaged
def answer(factor):
    return factor * constant()
"""
# A program that begins so prints "compiling" for each signature that it does not find in the cache.
TELLING = """import logging, sys
logging.basicConfig(stream=sys.stdout, format="compiling%(message).0s")
logging.getLogger("epicore.compiling").setLevel("INFO")
"""
RACER = f"""{TELLING}
import numpy as np
from copied.caller import twice
print("ready", flush=True)
sys.stdin.read()
kinds = [np.dtype(name).type for name in sys.argv[1:]]
print(all(repr(twice(kind(3))) == repr(kind(6).item()) for kind in kinds))
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A package of kernels for processes that start in `tmp_path`, with an empty cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    (folder := tmp_path / "copied").mkdir()
    for name in ("compiling.py", "caching.py", "intrinsics.py"):
        source = Path(kernels.__file__).with_name(name).read_text("utf-8")
        (folder / name).write_text(source.replace(kernels.__name__, "copied"), "utf-8")
    (folder / "caller.py").write_text(CALLER)
    (folder / "called.py").write_text(CALLED.format(1))
    return folder


def answer(package, before="", after=""):
    """The words that a new process prints when it calls the package's kernel."""
    program = f"{TELLING}{before}\nfrom copied.caller import answer\nprint(answer(1))\n{after}"
    ask = [sys.executable, "-B", "-c", program]
    return subprocess.check_output(ask, cwd=package.parent, text=True).split()


@pytest.mark.slow
def test_processes_that_compile_at_once_share_the_work(package, tmp_path):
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
        assert {words[-1] for words in answers} == {"True"}
        return sum(words.count("compiling") for words in answers)

    kinds = ["int32", "float64", "int64", "float32"]
    assert compiled_by(kinds, kinds[::-1]) == 4
    assert compiled_by(kinds) == 0


@pytest.mark.slow
def test_a_damaged_file_costs_one_compilation(package, tmp_path):
    rng = random.Random(1)
    assert answer(package) == ["compiling", "1"]
    for pattern, how in [
        ("*.nbc", "flipped"), ("*.nbc", "cut"), ("*.nbc", "deleted"), ("*.nbi", "flipped"),
        ("checksum", "cut"),
    ]:  # fmt: skip
        [path] = tmp_path.glob(f"cache/*/{pattern}")
        damage(path, how, rng)
        assert answer(package) == ["compiling", "1"]
    assert answer(package) == ["1"]


@pytest.mark.slow
def test_a_change_to_a_kernel_reaches_its_callers_in_other_files(package, tmp_path):
    assert [answer(package), answer(package)] == [["compiling", "1"], ["1"]]
    (package / "called.py").write_text(CALLED.format(2))
    assert answer(package) == ["compiling", "2"]
    (package / "unrelated.py").write_text(CALLED.format(3))
    (package / "caller.py").touch()
    assert answer(package) == ["2"]
    assert answer(shutil.copytree(package, tmp_path / "another checkout" / "copied")) == ["2"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is that of Linux")
def test_kernels_work_where_no_cache_can_be_written(package, tmp_path):
    for folder in (tmp_path / "cache", package / "__pycache__"):
        folder.touch()  # A file in the way stops even root, as a missing permission would not.
    assert [answer(package), answer(package)] == [["compiling", "1"], ["1"]]
    shutil.rmtree(tmp_path / "user")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert answer(package, before=full)[-1] == "1"
    shutil.rmtree(tmp_path / "user")
    (tmp_path / "user").touch()
    assert answer(package) == ["compiling", "1"]


@pytest.mark.slow
def test_a_users_own_function_is_cached_as_numba_does_it(package, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    (tmp_path / "own.py").write_text("import numba\n@numba.njit(cache=True)\ndef two(): return 2")
    assert answer(package, after="import own; print(own.two())") == ["compiling", "1", "2"]
    assert sorted(path.suffix for path in tmp_path.glob("__pycache__/*")) == [".nbc", ".nbi"]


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
