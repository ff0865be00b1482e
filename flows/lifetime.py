"""Ending a child process when its parent ends, however that happens."""

import os
import shutil
import threading
from collections.abc import Callable


def end_with_parent(folder: str | None, stop: Callable[[], None] | None = None) -> None:
    """Call `stop`, delete the folder and exit once the parent's pipe to standard input closes.

    The pipe is first moved away from standard input. On Windows, loading a library such as SciPy
    looks at that stream, and hangs while another thread waits on it.
    """
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        while os.read(pipe, 1):
            pass
        if stop:
            stop()
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
