"""Starting Python processes that share the work.

They are plain child processes. Those of `multiprocessing` would run the user's script again.
"""

import os
import subprocess
import sys
from pathlib import Path

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores_for_processes() -> int:
    """The usable cores, or 1 if Python is embedded, as in QGIS."""
    return usable_cores() if Path(sys.executable).name.lower().startswith("python") else 1


def start_module(name: str, *arguments: str) -> subprocess.Popen[bytes]:
    """Run a module on one thread, with pipes to its input and output, and its messages dropped."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
    )
