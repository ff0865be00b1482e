import json

import polars as pl

import epicore
from epicore.report.blocks import Table
from epicore.report.names import Names
from epicore.report.source import Source
from epicore.store.sharing.extracts import open_run
from tests.studies import STUDY

NODES = pl.DataFrame(
    {"node": ["1", "2", "3"], "type": ["trader", None, None], "region": ["BY", "NI", None]}
)


def test_a_holding_is_described_by_what_is_known():
    names = Names({"BY": "Bavaria"}, NODES)
    described = [names.holding(node) for node in "1234"]
    assert described == ["1 (trader, Bavaria)", "2 (NI)", "3", "4"]
    table = Table.of("", "", pl.DataFrame({"node": ["2", "1"]}), names.columns("holding"), {})
    assert table.header == ["Holding", "Type", "Region"]
    assert table.rows == [["2", "", "NI"], ["1", "trader", "Bavaria"]]
    untyped = Names({}, NODES[1:]).columns("holding")
    assert Table.of("", "", NODES[1], untyped, {}).rows == [["2", "NI"]]


def test_no_two_regions_look_alike():
    names = Names({"BY": "NI", "A": "South", "B": "South", "C": "Whole network"}, NODES)
    shown = [names.region(region) for region in ("BY", "NI", "A", "B", "C", "all")]
    assert shown == [
        "NI (BY)",
        "NI",
        "South (A)",
        "South (B)",
        "Whole network (C)",
        "Whole network",
    ]


def test_a_run_stores_the_names_and_a_pseudonymised_one_withholds_them(published):
    square = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
    features = [
        {"properties": {"code": code, "name": f"Far {code}"}, "geometry": square}
        for code in ("north", "south")
    ]
    published.with_name("map.json").write_text(json.dumps({"features": features}))
    keys = 'report.boundaries = "map.json"\nreport.region_names = {south = "Ann’s", west = "W"}\n'
    published.write_text(keys + STUDY, "utf-8")
    database = epicore.run_study(published, direct=True).database
    with open_run(database) as connection:
        source = Source(connection)
        shown = [source.names.region(region) for region in ("north", "south", "isle")]
        assert shown == ["Far north", "Ann’s", "isle"]
        assert source.names.holding("000") == "000 (trader, Far north)"
        assert any("region_names lists 'west'" in note for note in source.view("notes")["message"])
    with open_run(database, key=b"k" * 16) as connection:
        source = Source(connection, pseudonymised=True)
        assert source.names.region("south") == "south"
        assert "Ann" not in f"{source.view('region_names').rows()}{source.run}"
