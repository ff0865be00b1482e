"""A renderer that sets each text once. A report's figures repeat most of their words."""

# mypy: allow-untyped-calls

from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from numpy.typing import NDArray


class LetteringRenderer(RendererAgg):
    """Keeps the image of each level or upright text, and pastes it at the nearest whole pixel."""

    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__(width, height, dpi)
        self.texts: list[tuple[str, FontProperties]] = []
        """Each text that it has drawn, with the artist's own font."""
        self._images: dict[tuple[Any, ...], tuple[NDArray[np.uint8], int, int]] = {}

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        self.texts.append((s, prop))
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        key = s, prop.copy(), angle, gc.get_rgb()
        if key not in self._images:
            self._images[key] = self._image(*key)
        image, left, below = self._images[key]
        self.draw_image(gc, round(x) - left, self.height - round(y) - below, image)

    def _image(
        self, text: str, font: FontProperties, angle: float, colour: Any
    ) -> tuple[NDArray[np.uint8], int, int]:
        """The rows from the bottom up, and how far they reach left of and below the origin."""
        margin = 2 * round(self.points_to_pixels(font.get_size_in_points()))
        length = int(self.get_text_width_height_descent(text, font, ismath=False)[0]) + 2 * margin
        width, height = (2 * margin, length) if angle else (length, 2 * margin)
        scratch = RendererAgg(width, height, self.dpi)
        ink = scratch.new_gc()
        ink.set_foreground(colour, isRGBA=True)
        scratch.draw_text(ink, margin, height - margin, text, font, angle)
        pixels = np.asarray(scratch.buffer_rgba())[::-1]
        return np.ascontiguousarray(pixels), margin, margin
