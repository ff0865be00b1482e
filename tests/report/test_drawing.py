"""Workers draw what this process would, and nothing is lost with them."""

import subprocess
import sys
from functools import partial

import matplotlib
import polars as pl
import psutil
import pytest

from epicore.report import drawing
from epicore.report.drawing import Drawing
from epicore.report.figures import easel
from epicore.report.figures.axes import deferred
from epicore.report.figures.network import draw_tails

TAIL = pl.DataFrame({"value": [1, 20], "share_at_least": [1.0, 0.1]})
FIGURES = [deferred(draw_tails, {"": TAIL}, label, "nodes") for label in "abc"]


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(drawing, "cores_for_processes", lambda: 2)


def drawn(figures, workers=False, meanwhile=lambda: None):
    with Drawing() as made:
        if workers:
            made.start_workers()
        for number, draw in enumerate(figures):
            made.add(draw, keep=number != 1)
        images = made.images(["pdf", "png"])
        meanwhile()
        return images, dict(made.files())


def test_figures_beyond_those_kept_are_drawn_again(monkeypatch):
    expected = drawn(FIGURES)
    assert list(expected[1]) == [0, 2]
    monkeypatch.setattr(easel, "MOST_KEPT", 1)
    assert drawn(FIGURES) == expected


@pytest.mark.slow
def test_workers_draw_the_same_in_the_callers_style_and_end(monkeypatch):
    before = set(psutil.Process().children())
    with matplotlib.rc_context({"font.family": "DejaVu Serif"}):
        expected = drawn(FIGURES)
        monkeypatch.setattr(easel, "Picture", None)  # so that nothing is drawn here
        assert drawn(FIGURES, workers=True) == expected
    assert set(psutil.Process().children()) <= before


@pytest.mark.slow
def test_what_workers_cannot_deliver_is_drawn_here():
    before = set(psutil.Process().children())

    def kill_workers():
        for worker in set(psutil.Process().children()) - before:
            worker.kill()

    assert drawn([*FIGURES[:2], lambda: FIGURES[2]()], True, kill_workers) == drawn(FIGURES)
    with pytest.raises(ValueError, match="invalid literal"):
        drawn([partial(int, "x")], workers=True)


@pytest.mark.slow
def test_a_script_without_a_main_guard_runs_once(tmp_path):
    (tmp_path / "script.py").write_text(
        "open('ran', 'a').write('once')\n"
        "from matplotlib.figure import Figure\n"
        "from epicore.report.drawing import Drawing\n"
        "with Drawing() as drawing:\n"
        "    drawing.start_workers()\n"
        "    drawing.add(Figure, False)\n"
        "    assert drawing.images()\n"
    )
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
    assert (tmp_path / "ran").read_text() == "once"
