"""This code beside that of an earlier commit, which BEFORE names."""

import re
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.commands import measured, released_tree
from benchmarks.peers import worker
from benchmarks.studies import afresh, write_study
from benchmarks.timing import Row, agree

_REPEATS = 9


def models_beside_earlier() -> Iterator[Row]:
    """The CPU time of thresholds, trajectories and Monte Carlo, on one thread."""
    script = Path(__file__).with_name("models_worker.py")
    with tempfile.TemporaryDirectory() as scratch:
        if (earlier := released_tree(Path(scratch))) is None:
            return
        start = partial(worker, sys.executable, script)
        with start({}) as now, start(earlier) as then:
            for name in now(None):
                turns = [(now(name), then(name)) for _ in range(_REPEATS)]  # the first compiles
                (ours, value), (theirs, expected) = map(min, zip(*turns, strict=True))
                agree(value, expected, 1e-9)
                yield Row(name, ours, theirs, at_most=1.05)


def study_beside_earlier() -> Iterator[Row]:
    """The national study through Prefect, and its report alone, with compiled kernels."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if (earlier := released_tree(folder / "earlier")) is None:
            return
        text = (folder / "earlier/epicore/study/demo.toml").read_text("utf-8")
        small = write_study(folder / "small", national(text), 0.03)
        study, sides = write_study(folder / "full", national(text), 1), []
        for code in (earlier, {}):
            afresh(small, code, "--direct")  # compiles the kernels
            cost, thresholds = afresh(study, code)
            again = measured("run", study, "--force", environment=code)
            report = measured("report", study, "--output", folder / "page.html", environment=code)
            sides.append((cost.seconds, again.seconds, report.seconds, thresholds))
        unchanged = min(measured("run", study).seconds for _ in range(3))
        direct, _ = afresh(study, {}, "--direct")
    (before, again_before, report_before, theirs), (after, again_after, report_after, ours) = sides
    for one, other in zip(ours, theirs, strict=True):
        agree(one or 0, other or 0, 1e-9)
    yield Row("the whole command", after, before, at_most=1.1)
    yield Row("all of it again, once Prefect has a history", again_after, again_before, at_most=1.1)
    yield Row("through Prefect, beside --direct", after, direct.seconds, at_most=1.2)
    yield Row("an unchanged refresh, beside the first run", unchanged, after, at_most=1 / 20)
    yield Row("`epicore report` on its database", report_after, report_before, at_most=0.5)


def national(demo: str) -> str:
    """The demo's study without its disease, outbreak and sentinels."""
    sections = re.split(r"^(?=\[)", demo, flags=re.MULTILINE)
    left_out = ("[[diseases]]", "[outbreak]", "[[sentinels]]")
    return "".join(section for section in sections if not section.startswith(left_out))
