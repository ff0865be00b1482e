"""Ticks and their labels, drawn as Matplotlib draws them but at a fraction of the cost.

Matplotlib makes five artists for each tick, and places them all again whenever it measures
anything, which is most of the time that a small figure takes. A ruler stands in for a finished
axis, and stamps the artists of its first tick at every place.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis, Tick, XAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike, NDArray

from epicore.report.figures.axes import figure_of


def use_rulers(figure: Figure) -> None:
    """Replace each axis by a ruler. The figure cannot be restyled afterwards."""
    for axes in figure.axes:
        for spine in axes.spines.values():  # a ruler measures the frame
            spine.set_in_layout(False)
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            axes.add_artist(_Ruler(axis))
            axis.set_visible(False)


class _Ruler(Artist):
    """An axis whose ticks point outwards, on the side of its label, and all look alike."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self.set(zorder=axis.get_zorder(), clip_on=False)
        self._axis = axis
        self._along = 0 if isinstance(axis, XAxis) else 1
        self._far = axis.get_label_position() in ("top", "right")
        self._inches: dict[str, NDArray[Any]] = {}
        """The corners of each tick's label, from its anchor."""

    def get_tightbbox(self, renderer: RendererBase | None = None) -> Bbox:
        """As for layout: the axis' label may be longer than the axis without taking room."""
        box = self._arrange(self._majors(), renderer)
        if self._axis.offsetText.get_text():
            box = Bbox.union([box, self._axis.offsetText.get_window_extent(renderer)])
        corners, across = box.get_points().copy(), 1 - self._along
        if self._axis.label.get_text():
            label = self._axis.label.get_window_extent(renderer).get_points()
            reach = [*label[:, across], *corners[:, across]]
            corners[:, across] = min(reach), max(reach)
        return Bbox(corners)

    def draw(self, renderer: RendererBase) -> None:
        axis, majors = self._axis, self._majors()
        self._arrange(majors, renderer)
        if majors:
            self._mark(axis.majorTicks[0], list(majors), renderer)
        for place, text in majors.items():
            self._label_at(place, text).draw(renderer)
        minors = np.asarray(axis.get_minorticklocs())
        if len(minors := minors[self._in_view(minors)]):
            self._mark(axis.minorTicks[0], minors, renderer)
        axis.label.draw(renderer)
        axis.offsetText.draw(renderer)

    def _majors(self) -> dict[float, str]:
        places = self._axis.get_majorticklocs()
        texts = self._axis.get_major_formatter().format_ticks(list(places))
        shown = zip(places, texts, self._in_view(places), strict=True)
        return {place: text for place, text, in_view in shown if in_view}

    def _in_view(self, places: ArrayLike) -> NDArray[np.bool_]:
        scaled = self._axis.get_transform().transform(np.r_[self._axis.get_view_interval(), places])
        low, high = sorted(scaled[:2])
        slack = 1e-10 * (high - low)
        return np.asarray((low - slack <= scaled[2:]) & (scaled[2:] <= high + slack))

    def _mark(self, tick: Tick, places: ArrayLike, renderer: RendererBase) -> None:
        if tick.gridline.get_visible():
            for place in np.asarray(places):
                tick.update_position(place)
                tick.gridline.draw(renderer)
        marks = tick.tick2line if self._far else tick.tick1line
        points = np.full((2, np.size(places)), float(self._far))
        points[self._along] = places
        marks.set_data(points)
        marks.draw(renderer)

    def _label_at(self, place: float, text: str) -> Text:
        tick = self._axis.majorTicks[0]
        label = tick.label2 if self._far else tick.label1
        (label.set_y if self._along else label.set_x)(place)
        label.set_text(text)
        return label

    def _arrange(self, majors: dict[float, str], renderer: RendererBase | None) -> Bbox:
        """Put the axis' label and offset beyond the ticks. Returns the box of axes and ticks."""
        axis, across = self._axis, 1 - self._along
        dpi, frame = figure_of(axis.axes).dpi, axis.axes.bbox.get_points()
        corners = [frame]
        if majors:
            label = self._label_at(*next(iter(majors.items())))
            positions = np.tile(np.array(label.get_position(), dtype=float), (len(majors), 1))
            positions[:, self._along] = list(majors)
            anchors = label.get_transform().transform(positions)
            for (place, text), anchor in zip(majors.items(), anchors, strict=True):
                if text not in self._inches:
                    extent = self._label_at(place, text).get_window_extent(renderer)
                    self._inches[text] = (extent.get_points() - anchor) / dpi
                corners.append(self._inches[text] * dpi + anchor)
        box = np.array([np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))])
        outwards = (1 if self._far else -1) * dpi / 72
        edge = box[int(self._far), across]
        (axis.label.set_x if self._along else axis.label.set_y)(edge + axis.labelpad * outwards)
        axis.offsetText.set_text(axis.get_major_formatter().get_offset())
        gap = axis.OFFSETTEXTPAD * dpi / 72
        axis.offsetText.set_y(frame[1, 1] + gap if self._along else edge - gap)
        return Bbox(box)
