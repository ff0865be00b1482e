"""Turning a figure into the page's image, and into files for papers."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Sequence
from io import BytesIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from epicore.report.figures.style import styled

DPI = 200


class Picture:
    """A figure that is drawn when a file of it is first wanted. Only the files are kept."""

    def __init__(self, draw: Callable[[], Figure]) -> None:
        self._draw = draw
        self._files: dict[str, bytes] = {}
        self.width = self.height = 0
        """In pixels, once it has been drawn."""

    def files(self, formats: Sequence[str]) -> dict[str, bytes]:
        """The content of a file in each of the formats, which are pdf and png."""
        if not self._files.keys() >= set(formats):
            self._make(with_pdf="pdf" in formats)
        return {form: self._files[form] for form in formats}

    def png_base64(self) -> str:
        return b64encode(self.files(["png"])["png"]).decode()

    @styled()
    def _make(self, with_pdf: bool) -> None:
        with warnings.catch_warnings():
            # A character that the font lacks is drawn as a box. The page's text has the real one.
            warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not")
            figure = self._draw()
            figure.set_dpi(DPI)
            canvas = FigureCanvasAgg(figure)
            canvas.draw()  # type: ignore[no-untyped-call]
            self.width, self.height = size = canvas.get_width_height()
            pixels = canvas.buffer_rgba()  # type: ignore[no-untyped-call]
            self._files["png"] = _png(Image.frombytes("RGB", size, pixels, "raw", "RGBX"))
            if with_pdf:
                figure.set_layout_engine(None)
                figure.savefig(pdf := BytesIO(), format="pdf", metadata={"CreationDate": None})
                self._files["pdf"] = pdf.getvalue()


def _png(image: Image.Image) -> bytes:
    """In 256 colours, which takes a third of the time and of the space."""
    small = image.quantize(256, Image.Quantize.FASTOCTREE)
    palette = np.reshape(small.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 252] = 255  # the octree averages white with near colours
    small.putpalette(palette.ravel().tolist())
    small.save(file := BytesIO(), "png", dpi=(DPI, DPI))
    return file.getvalue()
