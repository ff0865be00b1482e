"""A picture's short cuts leave it as plain Matplotlib draws it."""

import shutil

import numpy as np
import polars as pl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg

from epicore.report.blocks import Panel
from epicore.report.figures import fonts, network
from epicore.report.figures.axes import deferred
from epicore.report.figures.pictures import DPI, Picture
from epicore.report.figures.style import new_axes, styled
from epicore.report.page import section_makers
from epicore.report.source import Source
from epicore.store.connections import open_writable
from tests.report.edits import COORDINATES


def plainly(draw):
    """Matplotlib's own axes, legends and letters, with each text moved to a whole pixel."""
    with styled():
        figure = draw()
        figure.set_dpi(DPI)
        canvas = FigureCanvasAgg(figure)
        renderer = canvas.get_renderer()
        renderer.draw_text = lambda gc, x, y, *text, **options: RendererAgg.draw_text(
            renderer, gc, round(x), round(y), *text, **options
        )
        canvas.draw()
    return np.asarray(canvas.buffer_rgba(), dtype=int)[..., :3]


@pytest.fixture(scope="module")
def panels(analysed, tmp_path_factory):
    copy = shutil.copy(analysed, tmp_path_factory.mktemp("pictures") / "copy.duckdb")
    with open_writable(copy) as connection:
        connection.execute(COORDINATES)
        source = Source(connection, remembered={})
        items = [item for make in section_makers() for item in make(source).items]
    return {item.name: item.draw for item in items if isinstance(item, Panel)}


def assert_plain(draws):
    renderers = {}
    for name, draw in draws.items():
        difference = abs(np.asarray(Picture(draw, renderers).image) - plainly(draw))
        assert difference.max() <= 2, name  # of 255, from blending letters in two steps


def test_logarithmic_scales_dates_grids_and_colour_bars(panels):
    names = ("sizes-north-mu-1/28", "activity", "ranking-mu-1/28")
    assert_plain({name: panels[name] for name in names})


@pytest.mark.slow
def test_every_kind_of_figure(panels):
    assert_plain({name.split("-north")[0].split("-mu")[0]: draw for name, draw in panels.items()})


def test_an_offset_stands_beside_its_axis():
    def draw():
        axes = new_axes()
        axes.plot([0, 3e9], [0, 2e-9])
        return axes.figure

    assert_plain({"offsets": draw})


@pytest.mark.parametrize(("title", "small"), [("β ± Württemberg", True), ("Łódź", False)])
def test_a_pdf_takes_the_small_font_only_if_that_has_every_letter(title, small):
    axes = new_axes()
    axes.set_title(title)
    pdf = Picture(lambda: axes.figure, {}).files(["pdf"])["pdf"]
    assert b"/FontFile2" in pdf
    assert b"+DejaVuSans" in pdf
    assert b"LastResort" not in pdf
    assert (axes.title.get_fontproperties().get_file() is not None) == small


def test_a_cache_that_cannot_be_written_leaves_the_whole_font(tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.get_cachedir", lambda: tmp_path / "gone")
    assert fonts._small_copy.__wrapped__() is None


def test_stamped_dots_colour_the_map_as_scattered_ones(monkeypatch):
    random = np.random.default_rng(1)
    x, y = random.random((2, 4000))
    flux = np.r_[1000, random.uniform(0, 9.9, 3999) * np.sign(x[1:] - 0.5)]
    draw = deferred(network.draw_flux_map, pl.DataFrame({"x": x, "y": y, "net_flux": flux}))
    scattered = Picture(draw, {}).image
    monkeypatch.setattr(network, "_MOST_SCATTERED", 0)
    stamped = Picture(draw, {}).image
    assert stamped != scattered
    coarse = [np.asarray(image.reduce(40), dtype=int) for image in (scattered, stamped)]
    assert abs(coarse[0] - coarse[1]).max() <= 3
