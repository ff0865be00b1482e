"""Compiled kernels are kept between processes, but never outlive their source."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from epicore.models import kernels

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


@pytest.mark.slow
def test_a_change_to_a_kernel_reaches_its_callers_in_other_files(tmp_path):
    package = tmp_path / "copied"
    package.mkdir()
    shutil.copy(Path(kernels.__file__).with_name("compiling.py"), package)
    (package / "caller.py").write_text(CALLER)

    def answer_and_hits():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        ask = [sys.executable, "-B", "-c", ASK]
        return subprocess.check_output(ask, cwd=tmp_path, env=environment, text=True).split()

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
