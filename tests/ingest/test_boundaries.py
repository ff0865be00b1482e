import json
import os

import pytest

from epicore import InputError
from epicore.ingest.boundaries import read_boundaries

SQUARE = {"type": "Polygon", "coordinates": [[[0, 0, 5], [1, 0, 5], [1, 1, 5], [0, 0, 5]]]}


def collection(tmp_path, *properties, geometry=SQUARE):
    features = [{"properties": each, "geometry": geometry} for each in properties]
    (tmp_path / "map.json").write_text(json.dumps({"features": features}))
    return tmp_path / "map.json"


def test_the_property_that_names_most_regions_is_used(tmp_path):
    path = collection(tmp_path, {"iso": "DE-BY", "n": "NI"}, {"iso": "DE-NI"}, {"iso": "DE-HH"})
    outlines = read_boundaries(path, ["by", "NI"], None)
    assert outlines["region"].to_list() == ["by", "NI", None]
    assert json.loads(outlines["geometry"][0])["coordinates"] == [
        [[[0, 0], [1, 0], [1, 1], [0, 0]]]
    ]


def test_two_properties_that_disagree_need_a_choice(tmp_path):
    path = collection(tmp_path, {"a": 1, "b": 2}, {"a": 2, "b": 1})
    with pytest.raises(InputError, match="boundary_key"):
        read_boundaries(path, ["1", "2"], None)
    assert read_boundaries(path, ["1", "2"], "b")["region"].to_list() == ["2", "1"]


@pytest.mark.parametrize(
    ("geometry", "key", "message"),
    [
        (SQUARE, None, "names a region"),
        (SQUARE, "name", "no property 'name'"),
        ({"type": "Point", "coordinates": [0, 0]}, None, "no polygons"),
        ({"type": "Polygon", "coordinates": [[1, 2]]}, None, "not a GeoJSON"),
    ],
)
def test_an_unusable_file_is_named(tmp_path, geometry, key, message):
    with pytest.raises(InputError, match=message):
        read_boundaries(collection(tmp_path, {"iso": "x"}, geometry=geometry), ["BY"], key)


def test_the_polygons_of_a_geometry_collection_are_drawn(tmp_path):
    island = [[[5, 5], [6, 5], [6, 6], [5, 5]]]
    inner = [{"type": "MultiPolygon", "coordinates": [island]}]
    members = [
        SQUARE,
        {"type": "Point", "coordinates": [0, 0]},
        {"type": "GeometryCollection", "geometries": inner},
    ]
    geometry = {"type": "GeometryCollection", "geometries": members}
    outlines = read_boundaries(collection(tmp_path, {"iso": "SH"}, geometry=geometry), ["SH"], None)
    assert outlines["region"].to_list() == ["SH"]
    mainland = [[[0, 0], [1, 0], [1, 1], [0, 0]]]
    assert json.loads(outlines["geometry"][0])["coordinates"] == [mainland, island]


def test_a_single_feature_needs_no_collection(tmp_path):
    path = tmp_path / "map.json"
    path.write_text(json.dumps({"type": "Feature", "id": "SH", "geometry": SQUARE}))
    assert read_boundaries(path, ["SH"], None)["region"].to_list() == ["SH"]


def test_names_come_from_the_property_that_tells_the_regions_apart(tmp_path):
    path = collection(
        tmp_path,
        {"iso": "BY", "NAME_0": "Germany", "NAME_2": "Passau", "NAME_1": "Bayern"},
        {"iso": "BY", "NAME_0": "Germany", "NAME_2": "Hof", "NAME_1": "Bayern"},
        {"iso": "HE", "NAME_0": "Germany", "NAME_2": "Fulda", "NAME_1": "Hessen", "en": "Hesse"},
    )

    def names(key):
        return read_boundaries(path, ["BY", "HE"], None, key)["region_name"].to_list()

    assert names(None) == ["Bayern", "Bayern", "Hessen"]
    assert names("en") == [None, None, "Hesse"]
    with pytest.raises(InputError, match="several names"):
        names("NAME_2")
    with pytest.raises(InputError, match="no property 'title'"):
        names("title")


def numbered(tmp_path, *properties):
    features = [
        {"id": row, "properties": each, "geometry": SQUARE}
        for row, each in enumerate(properties, 1)
    ]
    (tmp_path / "map.json").write_text(json.dumps({"features": features}))
    return tmp_path / "map.json"


@pytest.mark.parametrize("codes", [("03", "01", "02"), (3.0, 1.0, 2.0), ("DE-03", "DE-01", "x")])
def test_row_numbers_do_not_overrule_a_code(tmp_path, codes):
    path = numbered(tmp_path, *({"code": code} for code in codes))
    with pytest.raises(InputError, match="place the regions differently"):
        read_boundaries(path, ["1", "2", "3"], None)
    assert read_boundaries(path, ["1", "2", "3"], "code")["region"][:2].to_list() == ["3", "1"]


def test_a_match_on_row_numbers_alone_is_a_warning_and_names_no_region(tmp_path):
    path, told = numbered(tmp_path, {"name": "Bayern"}, {"name": "Hessen"}), []
    assert read_boundaries(path, ["1", "2"], None)["region_name"].to_list() == [None, None]
    for key in (None, "id"):
        outlines = read_boundaries(path, ["1", "2"], key, None, told.append)
    assert outlines["region_name"].to_list() == ["Bayern", "Hessen"]
    assert [(each.level, each.values["key"]) for each in told] == [
        ("warning", "id"),
        ("info", "id"),
    ]


@pytest.mark.parametrize(
    ("codes", "regions"), [((9, 1), ["09", "01"]), (("02", "01"), ["02", "01"])]
)
def test_a_number_matches_its_code_with_leading_zeros(tmp_path, codes, regions):
    path = numbered(tmp_path, *({"code": code} for code in codes))
    assert read_boundaries(path, regions, None)["region"].to_list() == regions


def test_only_some_points_of_a_ring_may_have_an_altitude(tmp_path):
    ring = {"type": "Polygon", "coordinates": [[[0, 0, 5], [1, 0], [1, 1, 5, 7], [0, 0]]]}
    outlines = read_boundaries(collection(tmp_path, {"iso": "BY"}, geometry=ring), ["BY"], None)
    assert json.loads(outlines["geometry"][0])["coordinates"] == [
        [[[0, 0], [1, 0], [1, 1], [0, 0]]]
    ]


def test_a_file_that_is_too_deep_or_too_large_is_refused(tmp_path):
    path = tmp_path / "map.json"
    path.write_text("[" * 100_000)
    with pytest.raises(InputError, match="nested too deeply"):
        read_boundaries(path, ["BY"], None)
    os.truncate(path, 151_000_000)
    with pytest.raises(InputError, match="limit of 150 MB"):
        read_boundaries(path, ["BY"], None)
