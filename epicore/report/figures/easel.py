"""Drawing a report's figures in one process. Run as a module, it does so for its parent."""

import gc
import os
import pickle
import sys
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, fontManager

from epicore.report.figures.pictures import Embedded, Picture, Renderers

MOST_KEPT = 100
"""A picture holds about 3 MB. Any further ones are drawn again for their files."""


class Easel:
    """Gives the page its images, and keeps the figures for the files that follow."""

    def __init__(self) -> None:
        self._kept: dict[int, Picture | Callable[[], Figure]] = {}
        self._renderers: Renderers = {}

    def image(self, number: int, draw: Callable[[], Figure], keep: bool) -> Embedded:
        picture = Picture(draw, self._renderers)
        if keep:
            self._kept[number] = picture if len(self._kept) < MOST_KEPT else draw
        return picture.embedded()

    def files(self, formats: Sequence[str]) -> dict[int, dict[str, bytes]]:
        """Those of every kept figure, by its number."""
        files = {}
        while self._kept:
            number, kept = self._kept.popitem()
            picture = kept if isinstance(kept, Picture) else Picture(kept, self._renderers)
            files[number] = picture.files(formats)
        return files

    def adopt(self, settings: Any, fonts: list[FontEntry]) -> None:
        """Take on the `own_settings` of another process."""
        matplotlib.rcParams.update(settings)
        fontManager.ttflist = fonts


def own_settings() -> tuple[Any, list[FontEntry]]:
    """What a script may have changed in Matplotlib, such as the font for its regions' names."""
    names = [name for name in matplotlib.rcParams if name != "backend"]
    return {name: matplotlib.rcParams[name] for name in names}, fontManager.ttflist


def _serve() -> None:
    """Answer calls of an easel's methods until the parent closes standard input, or ends."""
    easel = Easel()
    with os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # whatever a library prints is no reply
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            gc.freeze()  # figures are kept, so searching them for garbage is wasted
            method, arguments = pickle.load(sys.stdin.buffer)
            pickle.dump(getattr(easel, method)(*arguments), replies)
            replies.flush()


if __name__ == "__main__":
    _serve()
