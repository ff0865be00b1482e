"""Talking to another program's Python."""

import json
import os
import subprocess
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def worker(
    python: str, script: Path, variables: Mapping[str, str] | None = None
) -> Iterator[Callable[[Any], Any]]:
    """Start the script on one thread, and give a function that asks it and awaits its answer.

    Python's own variables, such as PYTHONPATH, count only if `variables` is given.
    """
    one_thread = dict.fromkeys(("RAYON_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    with subprocess.Popen(
        [python, "-I" if variables is None else "-P", script],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={**os.environ, **one_thread, **(variables or {})},
    ) as process:

        def ask(question: Any) -> Any:
            assert process.stdin
            assert process.stdout
            print(json.dumps(question), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask
