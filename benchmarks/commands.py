"""Timing whole commands, of this code and of an earlier release."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, sleep

import psutil

RELEASE = os.environ.get("BEFORE", "43ff311")
"""The commit to compare with, by default the latest release."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak: float
    """The most bytes that the command and its children held together."""


def measured(*arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
    """Run `epicore` with the arguments, and with these variables added to the environment."""
    command = [sys.executable, "-P", "-m", "epicore", *map(str, arguments)]
    quiet, peak, start = subprocess.DEVNULL, 0, perf_counter()
    variables = {**os.environ, **(environment or {})}
    with psutil.Popen(command, stdout=quiet, stderr=quiet, env=variables) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            sleep(0.05)
    assert process.returncode == 0, command
    return Cost(perf_counter() - start, peak)


def released_tree(folder: Path) -> dict[str, str] | None:
    """Unpack the release from git, and return the variables under which `python -P` imports it."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "epicore", "flows", "sql"],
        cwd=Path(__file__).parents[1],
        capture_output=True,
    )
    if archive.returncode:
        print(f"  skipped: commit {RELEASE} is not in this checkout")
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    for package in ("flows", "sql"):
        (folder / package).rename(folder / "epicore" / package)
    return {"PYTHONPATH": str(folder)}
