"""Compiled kernels are kept between processes, but never outlive their source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from epicore.models import kernels

CALLED = """from .compiling import kernel
@kernel
def constant():
    return {}
"""
CALLER = """from .compiling import kernel
from .called import constant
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
