"""Turning a figure into the page's image, and later into files for papers."""

# mypy: allow-untyped-calls

import warnings
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO

from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.offsetbox import OffsetBox
from matplotlib.transforms import Bbox
from PIL import Image

from epicore.report.figures.fonts import use_small_font
from epicore.report.figures.lettering import LetteringRenderer
from epicore.report.figures.rulers import use_rulers
from epicore.report.figures.style import styled

DPI = 200
Renderers = dict[tuple[int, int], LetteringRenderer]
"""By size. Figures that share a renderer share what it knows of their texts."""


@dataclass(frozen=True)
class Embedded:
    png_base64: str
    width: int
    height: int


class Picture:
    """A figure that is laid out once. The page gets it in 256 colours, and print in all."""

    def __init__(self, draw: Callable[[], Figure], renderers: Renderers) -> None:
        with _drawing():
            self._figure = figure = draw()
            figure.set_dpi(DPI)
            use_rulers(figure)
            _measure_legends_once(figure)
            renderer = _Canvas(figure, renderers).get_renderer()
            renderer.clear()
            self._texts = renderer.texts = []
            figure.draw(renderer)
            figure.set_layout_engine(None)
        size = int(renderer.width), int(renderer.height)
        self.image = Image.frombytes("RGB", size, renderer.buffer_rgba(), "raw", "RGBX")

    def embedded(self) -> Embedded:
        return Embedded(b64encode(_png(_with_palette(self.image))).decode(), *self.image.size)

    def files(self, formats: Iterable[str]) -> dict[str, bytes]:
        """The content of a file in each of the formats, which are pdf and png."""
        return {form: self._pdf() if form == "pdf" else _png(self.image, 3) for form in formats}

    def _pdf(self) -> bytes:
        file = BytesIO()
        with _drawing():
            use_small_font(self._texts)
            self._figure.savefig(file, format="pdf", dpi=DPI, metadata={"CreationDate": None})
        return file.getvalue()


@contextmanager
def _drawing() -> Iterator[None]:
    with styled(), warnings.catch_warnings():
        # A character that the font lacks is drawn as a box. The page's text has the real one.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


class _Canvas(FigureCanvasAgg):
    def __init__(self, figure: Figure, renderers: Renderers) -> None:
        super().__init__(figure)
        self._renderers = renderers

    def get_renderer(self) -> LetteringRenderer:
        size = self.get_width_height(physical=True)
        if size not in self._renderers:
            self._renderers[size] = LetteringRenderer(*size, DPI)
        return self._renderers[size]


def _measure_legends_once(figure: Figure) -> None:
    """A legend is boxes within boxes, and each measures all that it holds whenever it is asked."""

    def remembering(measure: Callable[[RendererBase], Bbox]) -> Callable[[RendererBase], Bbox]:
        by_dpi: dict[float, Bbox] = {}

        def remembered(renderer: RendererBase) -> Bbox:
            if figure.dpi not in by_dpi:
                by_dpi[figure.dpi] = measure(renderer)
            return by_dpi[figure.dpi]

        return remembered

    for box in (box for legend in figure.legends for box in legend.findobj(OffsetBox)):
        box.get_bbox = remembering(box.get_bbox)  # type: ignore[assignment, method-assign]


def _with_palette(image: Image.Image) -> Image.Image:
    """The octree averages near colours, so the background is made pure white again."""
    small = image.quantize(256, Image.Quantize.FASTOCTREE)
    palette = small.getpalette() or []
    for start in range(0, len(palette), 3):
        if min(palette[start : start + 3]) >= 252:
            palette[start : start + 3] = [255] * 3
    small.putpalette(palette)
    return small


def _png(image: Image.Image, compression: int = 6) -> bytes:
    file = BytesIO()
    image.save(file, "png", dpi=(DPI, DPI), compress_level=compression)
    return file.getvalue()
