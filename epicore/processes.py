"""What a process needs to know of its machine: the cores, the signals, and Python's program."""

import os
import signal
import sys
from pathlib import Path

STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def python_program() -> str | None:
    """The program that runs this Python. Where that is embedded, as in QGIS, it lies beside it."""
    if Path(sys.executable or "").name.lower().startswith("python"):
        return sys.executable
    names = ("bin/python{}.{}".format(*sys.version_info), "python.exe", "Scripts/python.exe")
    paths = (Path(sys.exec_prefix, name) for name in names)
    return next((str(path) for path in paths if path.is_file()), None)
