"""The ground that each region covers: its outline, or the grid cells of its nodes."""

import json
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl
from matplotlib.path import Path
from numpy.typing import NDArray

Points = NDArray[np.float64]

_SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))


@dataclass(frozen=True)
class Area:
    region: str | None
    path: Path
    anchor: tuple[float, float]
    """A point inside, for the label."""


@dataclass(frozen=True)
class Areas:
    areas: list[Area]
    aspect: float
    """The length of a unit of y in units of x."""
    remark: str = ""


def region_areas(outlines: pl.DataFrame, nodes: pl.DataFrame) -> Areas | None:
    """From the rows of the views `boundaries` and `nodes`."""
    if outlines.height:
        return _outlined(outlines)
    x, y = pl.col("x"), pl.col("y")
    nodes = nodes.drop_nulls("region")
    located = nodes.filter(x.is_finite(), y.is_finite())
    return _binned(located.filter(_near(x), _near(y)), nodes.height)


def in_degrees(points: Points) -> bool:
    """Coordinates that can be longitude and latitude are taken as such."""
    return not (np.abs(points) > (360, 90)).any()


def aspect_of(points: Points) -> float:
    if not in_degrees(points):
        return 1.0
    latitude = (points[:, 1].min() + points[:, 1].max()) / 2
    return 1 / max(math.cos(math.radians(latitude)), 0.2)


def _outlined(outlines: pl.DataFrame) -> Areas:
    areas = []
    for region, geometry in outlines.select("region", "geometry").iter_rows():
        rings = [
            _wound(np.array(ring, dtype=np.float64), hole=position > 0)
            for polygon in json.loads(geometry)["coordinates"]
            for position, ring in enumerate(polygon)
        ]
        if rings:
            areas.append(Area(region, _path(rings), _anchor(rings)))
    return Areas(areas, aspect_of(np.array([area.anchor for area in areas]).reshape(-1, 2)))


def _signed_area(ring: Points) -> float:
    x, y = (ring - ring[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def _wound(ring: Points, hole: bool) -> Points:
    """A hole is left unfilled only if it winds against its outline."""
    return ring if (_signed_area(ring) < 0) == hole else ring[::-1]


def _path(rings: list[Points]) -> Path:
    return Path.make_compound_path(*(Path(np.vstack([r, r[:1]]), closed=True) for r in rings))


def _anchor(rings: list[Points]) -> tuple[float, float]:
    """The middle of the widest stretch of ground on a line through the largest part."""
    largest = max(rings, key=_signed_area)
    y = (largest[:, 1].min() + largest[:, 1].max()) / 2
    start, end = np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])
    crosses = (start[:, 1] > y) != (end[:, 1] > y)
    start, along = start[crosses], (end - start)[crosses]
    stretches = np.sort(start[:, 0] + along[:, 0] * (y - start[:, 1]) / along[:, 1]).reshape(-1, 2)
    x = max(stretches, key=np.ptp, default=largest[:, 0]).mean()
    return float(x), float(y)


def _near(value: pl.Expr) -> pl.Expr:
    """False for a stray coordinate, such as 0 for unknown, which would shrink the map to a dot."""
    low, high = value.quantile(0.02), value.quantile(0.98)
    return value.is_between(low - (high - low), high + (high - low))


def _binned(nodes: pl.DataFrame, total: int) -> Areas | None:
    points = nodes.select("x", "y").to_numpy()
    if not len(points) or not np.ptp(points, axis=0).any():
        return None
    aspect = aspect_of(points)
    extent = (np.ptp(points, axis=0) * (1, aspect)).max()
    side = extent / np.clip(math.sqrt(len(points) / 3), 6, 60)
    size = np.array([_cell(points[:, 0], side), _cell(points[:, 1], side / aspect)])
    origin = points.min(axis=0) - size / 4
    column, row = ((points - origin) // size).T
    cells = (
        nodes.select("region", column=pl.Series(column), row=pl.Series(row))
        .group_by("column", "row", "region")
        .len()
        .sort("len", "region", "column", "row", descending=[True, False, False, False])
        .unique(["column", "row"], keep="first", maintain_order=True)
    )
    areas = []
    for (region,), own in cells.group_by("region", maintain_order=True):
        corners = own.select("column", "row").to_numpy()
        central = corners[np.square(corners - corners.mean(axis=0)).sum(axis=1).argmin()]
        x, y = origin + (central + 0.5) * size
        areas.append(Area(region, _path([origin + ring * size for ring in _rims(corners)]), (x, y)))
    remark = "The outlines follow the coordinates in the data, and are no official borders."
    if nodes.height < total:
        remark += f" Left out for missing or stray coordinates: {total - nodes.height:,} nodes."
    return Areas(areas, aspect, remark)


def _rims(cells: Points) -> list[Points]:
    """The rings around cells of a grid, without the sides that two of them share."""
    sides = {
        side
        for x, y in cells.tolist()
        for side in pairwise((x + right, y + up) for right, up in _SQUARE)
    }
    onward: dict[tuple[float, float], list[tuple[float, float]]] = {}
    for start, end in sorted(sides):
        if (end, start) not in sides:
            onward.setdefault(start, []).append(end)
    rings = []
    for start, ends in onward.items():
        while ends:
            ring = [ends.pop()]
            while ring[-1] != start:
                ring.append(onward[ring[-1]].pop())
            rings.append(np.array(ring))
    return rings


def _cell(values: Points, wanted: float) -> float:
    """A whole number of the coordinates' own steps, so that rounded ones leave no stripes."""
    gaps = np.diff(np.unique(values))
    step = float(np.median(gaps)) if len(gaps) > 3 else wanted
    return step * max(1, round(wanted / step))
