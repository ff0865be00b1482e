"""The outlines of regions, from a GeoJSON file."""

import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.network.labels import name_some

# As in the files of Natural Earth, GADM, Eurostat, geoBoundaries and several national offices.
_NAME = re.compile(r"(.*_|shape)?(name|naam|nom|nome|nombre)(_.*)?|gen|.*\d\dnm", re.IGNORECASE)


def read_boundaries(
    path: Path, regions: Collection[str], key: str | None, name_key: str | None = None
) -> pl.DataFrame:
    """One row for each outline: region (null if none of `regions`), region_name and geometry.

    Features are matched by the property `key`, or by the one that names most regions. Letter case
    and a country's prefix, as in DE-BY, do not matter. The names are those of the property
    `name_key`, or of one that is called like a name and tells the regions apart.
    """
    features = _features(path)
    keys = list(dict.fromkeys(name for properties, _ in features for name in properties))
    for given in (key, name_key):
        if given is not None and given not in keys:
            raise InputError(f"{path} has no property {given!r}. It has {name_some(keys, 20)}.")
    known = {region.casefold(): region for region in regions} | {r: r for r in regions}

    def matched(name: str) -> list[str | None]:
        values = (str(properties.get(name, "")).strip() for properties, _ in features)
        forms = ((v, v.casefold(), v.casefold().partition("-")[2]) for v in values)
        return [next((known[form] for form in three if form in known), None) for three in forms]

    candidates = {name: matched(name) for name in ([key] if key else keys)}
    best = max(candidates, key=lambda name: len(set(candidates[name]) - {None}), default=None)
    if best is None or not any(candidates[best]):
        raise InputError(
            f"No property of {path} names a region ({name_some(sorted(regions)) or 'none'}). "
            "Add one that does, or remove report.boundaries."
        )
    for name, found in candidates.items():
        if (
            len(set(found)) == len(set(candidates[best]))
            and any(found)
            and found != candidates[best]
        ):
            raise InputError(
                f"The properties {best!r} and {name!r} of {path} place the regions differently. "
                "Choose one with report.boundary_key."
            )
    placed = candidates[best]
    names = _names(path, [properties for properties, _ in features], placed, name_key)
    rows = {
        "region": placed,
        "region_name": [names.get(region or "") for region in placed],
        "geometry": [json.dumps(shape) for _, shape in features],
    }
    return pl.DataFrame(rows, schema=dict.fromkeys(rows, pl.String))


def _names(
    path: Path, features: list[dict[str, Any]], regions: list[str | None], key: str | None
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


def _features(path: Path) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each area's properties, and its geometry as a MultiPolygon of plain (x, y) pairs."""
    found = []
    try:
        document = json.loads(path.read_bytes())
        for feature in [document] if document.get("type") == "Feature" else document["features"]:
            rings = _polygons(feature["geometry"] or {})
            if not rings:
                continue
            properties = {"id": feature.get("id", "")} | dict(feature.get("properties") or {})
            found.append((properties, {"type": "MultiPolygon", "coordinates": rings}))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not a GeoJSON FeatureCollection ({type(error).__name__}: {error}). "
            "Export it again as one."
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
    ring = np.array(points, dtype=np.float64)[:, [0, 1]]
    if len(ring) < 3 or not np.isfinite(ring).all():
        raise ValueError("an outline needs three or more finite points")
    return ring.tolist()
