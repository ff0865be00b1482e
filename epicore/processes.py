"""Starting Python processes that share the work.

They are plain child processes. Those of `multiprocessing` would run the user's script again.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def python_program() -> str | None:
    """The program that runs this Python. Where that is embedded, as in QGIS, it lies beside it."""
    if Path(sys.executable or "").name.lower().startswith("python"):
        return sys.executable
    names = ("bin/python{}.{}".format(*sys.version_info), "python.exe", "Scripts/python.exe")
    paths = (Path(sys.exec_prefix, name) for name in names)
    return next((str(path) for path in paths if path.is_file()), None)


def import_path() -> dict[str, str]:
    """The variable by which a child finds the modules that an embedding program has added."""
    places = os.pathsep.join(str(Path(place).absolute()) for place in sys.path)
    return {} if python_program() == sys.executable else {"PYTHONPATH": places}


def cores_for_processes() -> int:
    """The usable cores, or 1 if Python is embedded."""
    return usable_cores() if python_program() == sys.executable else 1


def start_module(name: str, *arguments: str) -> subprocess.Popen[bytes]:
    """Run a module on one thread, with pipes to its input and output, and its messages dropped."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
    )
