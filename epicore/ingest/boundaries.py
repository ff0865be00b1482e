"""The outlines of regions, from a GeoJSON file."""

import json
import logging
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.network.labels import name_some

# As in the files of Natural Earth, GADM, Eurostat, geoBoundaries and several national offices.
_NAME = re.compile(r"(.*_|shape)?(name|naam|nom|nome|nombre)(_.*)?|gen|.*\d\dnm", re.IGNORECASE)
_COUNTER = re.compile(r"(.*_)?(f|g|o|object|row)?id(_\d)?|index|row", re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"0*(\d{1,18})(\.0+)?")
_MOST_MEGABYTES, _SECONDS_A_MEGABYTE = 150, 0.25
_NO_GEOJSON = ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError
Placed = list[str | None]
"""The region of each feature."""


class _Feature(NamedTuple):
    position: int
    properties: dict[str, Any]
    geometry: str
    """A MultiPolygon of plain (x, y) pairs, as JSON."""


def read_boundaries(
    path: Path,
    regions: Collection[str],
    key: str | None,
    name_key: str | None = None,
    tell: Callable[[Finding], object] = lambda _: None,
) -> pl.DataFrame:
    """One row for each outline: region (null if none of `regions`), region_name and geometry.

    Features are matched by the property `key`, or by the one that names most regions, and `tell`
    hears which. Letter case, leading zeros and a country's prefix, as in DE-BY, do not matter. The
    names are those of the property `name_key`, or of one that is called like a name and tells the
    regions apart.
    """
    features = _features(path)
    properties = [each.properties for each in features]
    keys = list(dict.fromkeys(name for each in properties for name in each))
    for given in (key, name_key):
        if given is not None and given not in keys:
            raise InputError(f"{path} has no property {given!r}. It has {name_some(keys, 20)}.")
    counters = set() if key else {name for name in keys if _counts_rows(features, name)}
    candidates = {
        name: _placed([each.get(name) for each in properties], regions, name not in counters)
        for name in ([key] if key else keys)
    }
    best = _choice(path, candidates, counters, regions)
    placed, guessed = candidates[best], best in counters
    code = "boundary_row_numbers" if guessed else "boundary_matched"
    matched = len(set(placed) - {None})
    tell(Finding(code, path.name, key=best, matched=matched, regions=len(regions)))
    names = {} if guessed and not name_key else _names(path, properties, placed, name_key)
    rows = {
        "region": placed,
        "region_name": [names.get(region or "") for region in placed],
        "geometry": [each.geometry for each in features],
    }
    return pl.DataFrame(rows, schema=dict.fromkeys(rows, pl.String))


def _counts_rows(features: list[_Feature], name: str) -> bool:
    """Whether a property only numbers the features, as many programs do when they export."""
    return bool(_COUNTER.fullmatch(name)) and any(
        all(str(each.properties.get(name)) == str(each.position + first) for each in features)
        for first in (0, 1)
    )


def _placed(values: list[Any], regions: Collection[str], by_number: bool) -> Placed:
    """The region that each value names. With `by_number`, 9 and 9.0 are also "09"."""

    def loose(text: str) -> str:
        number = _WHOLE_NUMBER.fullmatch(text) if by_number else None
        return number[1] if number else text.casefold()

    known = {loose(region): region for region in regions}
    texts = ("" if value is None else str(value).strip() for value in values)
    return [
        text
        if text in regions
        else known.get(loose(text), known.get(loose(text.partition("-")[2])))
        for text in texts
    ]


def _choice(
    path: Path, candidates: dict[str, Placed], counters: set[str], regions: Collection[str]
) -> str:
    """The property that names most regions, unless another that fits places them differently."""
    named = {name: len(set(found) - {None}) for name, found in candidates.items() if any(found)}
    if not named:
        raise InputError(
            f"No property of {path} names a region ({name_some(sorted(regions)) or 'none'}). "
            "Add one that does, name it with report.boundary_key, or remove report.boundaries."
        )
    best = max(named, key=lambda name: (named[name], name not in counters))
    for name, count in named.items():
        pairs = zip(candidates[name], candidates[best], strict=True)
        # Row numbers fit any regions that are numbered, so they overrule nothing.
        fits = count == named[best] or (best in counters and name not in counters)
        if fits and any(own != other for own, other in pairs if own or count == named[best]):
            raise InputError(
                f"The properties {best!r} and {name!r} of {path} place the regions differently. "
                "Choose one with report.boundary_key."
            )
    return best


def _names(
    path: Path, features: list[dict[str, Any]], regions: Placed, key: str | None
) -> dict[str, str]:
    """The regions' names. A country's name is shared by regions, and a district's splits one."""
    keys = dict.fromkeys(name for properties in features for name in properties)
    likely = sorted(filter(_NAME.fullmatch, keys), key=lambda name: name.casefold() != "name")
    for name in [key] if key else likely:
        pairs = {
            (region, text)
            for region, properties in zip(regions, features, strict=True)
            if region and (text := str(properties.get(name) or "").strip())
        }
        names = dict(pairs)
        if key and len(names) < len(pairs):
            raise InputError(
                f"The property {key!r} of {path} gives a region several names. Choose another "
                "with report.boundary_name."
            )
        if key or 0 < len(pairs) == len(names) == len(set(names.values())):
            return names
    return {}


def _features(path: Path) -> list[_Feature]:
    """The features that enclose an area."""
    megabytes, found = path.stat().st_size / 1e6, []
    if megabytes > _MOST_MEGABYTES:
        raise InputError(
            f"{path} has {megabytes:,.0f} MB, above the limit of {_MOST_MEGABYTES} MB. "
            "A map needs far less: simplify the outlines, as in QGIS or mapshaper."
        )
    if (seconds := megabytes * _SECONDS_A_MEGABYTE) > 10:
        logging.getLogger("epicore.pace").warning(
            "Reading %s may take %.0f seconds. Simplified outlines are quicker.", path.name, seconds
        )
    try:
        document = json.loads(path.read_bytes())
        listed = [document] if document.get("type") == "Feature" else document["features"]
        for position, feature in enumerate(listed):
            if rings := _polygons(feature["geometry"] or {}):
                properties = {"id": feature.get("id")} | dict(feature.get("properties") or {})
                geometry = json.dumps({"type": "MultiPolygon", "coordinates": rings})
                found.append(_Feature(position, properties, geometry))
    except _NO_GEOJSON as error:
        deep = isinstance(error, RecursionError)
        cause = "it is nested too deeply" if deep else f"{type(error).__name__}: {error}"
        raise InputError(
            f"{path} is not a GeoJSON FeatureCollection ({cause}). Export it again as one."
        ) from None
    if not found:
        raise InputError(f"{path} has no polygons. Name a file with the regions' outlines.")
    return found


def _polygons(shape: dict[str, Any]) -> list[Any]:
    """The rings of each polygon in a geometry. Points and lines enclose nothing."""
    kind = shape.get("type")
    if kind == "GeometryCollection":
        return [polygon for member in shape["geometries"] for polygon in _polygons(member)]
    if kind not in ("Polygon", "MultiPolygon"):
        return []
    parts = shape["coordinates"] if kind == "MultiPolygon" else [shape["coordinates"]]
    return [[_ring(ring) for ring in part] for part in parts if part]


def _ring(points: Any) -> Any:
    ring = np.array([point[:2] for point in points], dtype=np.float64)
    if len(ring) < 3 or ring.shape[1:] != (2,) or not np.isfinite(ring).all():
        raise ValueError("an outline needs three or more finite points")
    return ring.tolist()
