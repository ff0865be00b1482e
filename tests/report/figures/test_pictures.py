"""A figure's files."""

from base64 import b64decode
from io import BytesIO

import numpy as np
import polars as pl
import pytest
from PIL import Image

from epicore.report.figures import network
from epicore.report.figures.axes import deferred
from epicore.report.figures.pictures import DPI, Picture
from epicore.report.figures.style import new_axes, styled


def image(draw):
    return Picture(draw).image


@styled()
def titled(title):
    axes = new_axes((3, 1))
    axes.set_title(title)
    return axes.figure


def test_the_png_is_what_matplotlib_saves_and_the_pages_is_white_too():
    def pixels(png):
        return np.asarray(Image.open(BytesIO(png)).convert("RGB"))

    titled("$a_$ <b>").savefig(saved := BytesIO(), format="png", dpi=DPI)
    picture = Picture(lambda: titled("$a_$ <b>"))
    np.testing.assert_array_equal(pixels(picture.file("png")), pixels(saved.getvalue()))
    assert pixels(b64decode(picture.png_base64()))[0, 0].tolist() == [255] * 3


@pytest.mark.parametrize("title", ["β ± Württemberg", "Łódź Κρήτη Київ"])
def test_a_pdf_embeds_its_letters_as_truetype(title):
    pdf = Picture(lambda: titled(title)).file("pdf")
    assert b"/FontFile2" in pdf
    assert b"+DejaVuSans" in pdf
    assert b"LastResort" not in pdf


def test_stamped_dots_colour_the_map_as_scattered_ones(monkeypatch):
    random = np.random.default_rng(1)
    x, y = random.random((2, 4000))
    flux = np.r_[1000, random.uniform(0, 9.9, 3999) * np.sign(x[1:] - 0.5)]
    draw = deferred(network.draw_flux_map, pl.DataFrame({"x": x, "y": y, "net_flux": flux}))
    scattered = image(draw)
    monkeypatch.setattr(network, "_MOST_SCATTERED", 0)
    stamped = image(draw)
    assert stamped != scattered
    coarse = [np.asarray(each.reduce(40), dtype=int) for each in (scattered, stamped)]
    assert abs(coarse[0] - coarse[1]).max() <= 3
