"""The figures look the same whatever the user has set in Matplotlib, except for the fonts."""

from io import BytesIO

import matplotlib
import matplotlib.style
import pytest
from PIL import Image

import epicore
from epicore.report.figures.pictures import Picture
from epicore.report.figures.style import new_axes

OWN_SETTINGS = [
    {"figure.autolayout": True},
    "dark_background",
    "classic",
    {"savefig.bbox": "tight", "savefig.transparent": True, "pdf.use14corefonts": True},
    {"axes.grid": True, "font.weight": "bold", "path.sketch": (1, 100, 2), "figure.dpi": 30},
]


def draw():
    axes = new_axes((2, 2))
    axes.plot([1, 2], label="line")
    axes.figure.legend(loc="outside lower center")
    return axes.figure


def files():
    return [*map(Picture(draw).file, ["png", "pdf"])]


@pytest.fixture(scope="module")
def usual():
    return files()


@pytest.mark.parametrize("settings", OWN_SETTINGS)
def test_the_reports_figures_ignore_the_users_settings(usual, settings):
    with matplotlib.style.context(settings):
        before = matplotlib.rcParams["figure.facecolor"]
        assert files() == usual
        assert matplotlib.rcParams["figure.facecolor"] == before


def test_a_plot_keeps_its_look_and_is_saved_at_the_users_resolution():
    pair = epicore.TemporalNetwork.from_arrays([0], ["a"], ["b"])
    result = epicore.simulate(pair, beta=0.5, mu=0.5, runs=100)

    def saved():
        epicore.plot(result).savefig(file := BytesIO(), format="png")
        return Image.open(file)

    usual = saved()
    with matplotlib.style.context(["dark_background", {"figure.autolayout": True}]):
        assert saved().tobytes() == usual.tobytes()
    with matplotlib.rc_context({"savefig.dpi": 200}):
        assert saved().width == pytest.approx(2 * usual.width, abs=1)
