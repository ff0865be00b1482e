"""Turning a panel into image files."""

import warnings
from base64 import b64encode
from dataclasses import dataclass
from io import BytesIO

from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from epicore.report.blocks import Panel
from epicore.report.figures.style import styled

DPI = 200


@dataclass(frozen=True)
class Embedded:
    png_base64: str
    width: int
    height: int


@dataclass(frozen=True)
class Picture:
    embedded: Embedded
    files: dict[str, bytes]
    """By suffix."""


def render(panel: Panel, for_print: bool) -> Picture:
    """Lay the figure out once. The page gets it in 256 colours, and print in all, and as PDF."""
    files = {}
    with styled(), warnings.catch_warnings():
        # A character that the font lacks is drawn as a box. The page's text has the real one.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        figure = panel.draw()
        figure.set_dpi(DPI)
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        image = Image.frombytes("RGBA", size, pixels).convert("RGB")
        if for_print:
            figure.set_layout_engine(None)
            pdf = BytesIO()
            figure.savefig(pdf, format="pdf", dpi=DPI, metadata={"CreationDate": None})
            files = {".pdf": pdf.getvalue(), ".png": _png(image)}
    return Picture(Embedded(b64encode(_png(_with_palette(image))).decode(), *size), files)


def _with_palette(image: Image.Image) -> Image.Image:
    """The octree averages near colours, so the background is made pure white again."""
    small = image.quantize(256, Image.Quantize.FASTOCTREE)
    palette = small.getpalette() or []
    for start in range(0, len(palette), 3):
        if min(palette[start : start + 3]) >= 252:
            palette[start : start + 3] = [255] * 3
    small.putpalette(palette)
    return small


def _png(image: Image.Image) -> bytes:
    file = BytesIO()
    image.save(file, "png", dpi=(DPI, DPI))
    return file.getvalue()
