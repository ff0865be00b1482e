from datetime import date, datetime

import pytest

from epicore import InputError
from epicore.ingest import ContactOptions, NodeOptions, read_network, read_nodes

MOVES = """date,from,to,species
2024-01-10 08:00,a,b,pig
2024-01-14 23:59,b,c,Pig
2024-01-15 00:00,c,a,cattle
2024-01-20 12:00,,a,cattle
"""


@pytest.mark.parametrize(
    "header",
    [
        "Datum;Herkunftsbetrieb;Zielbetrieb;Tierzahl",
        "DATO_FLYTNING;CHRNR_AFSENDER;CHRNR_MODTAGER;ANTAL_FLYT_DYR",
        "Avfardsdatum;Frånppn;Tillppn;Djurantal",
        "hh_skjedde;hh_fra_id;hh_til_id;hh_antalldyrflyttet",
        "departure_date;departure_cph;dest_cph;qty_pigs",
        "data_emissao;cod_prop_origem;cod_prop_destino;total_qtde_animais",
    ],
)
def test_the_names_of_the_registers(read, header):
    names = header.split(";")
    contacts = read(";".join(reversed(names)) + "\n5;b;a;2024-01-01\n")
    assert contacts.records.rows() == [(0, "a", "b", 5)]
    roles = ["time", "source", "target", "weight"]
    assert contacts.columns == {"moves.csv": dict(zip(roles, names, strict=True))}


@pytest.mark.parametrize("end", [date(2024, 1, 14), "2024-01-14", "14.01.2024", 20240114])
def test_the_window_includes_its_last_day_and_sets_the_clock(read, end):
    contacts = read(MOVES, start=date(2024, 1, 8), end=end, step="12h")
    assert contacts.records["step"].to_list() == [4, 13]
    assert (contacts.clock.start_time, contacts.clock.period) == (datetime(2024, 1, 8), 14)
    assert contacts.files.row(0)[3:] == (4, 2, 0, 2, 0, None, 4, 13)


def test_a_window_in_numbers_and_in_a_zone(read):
    contacts = read("1,a,b\n3,a,b\n7,a,b\n", start=2, end="6.5", step=0.5)
    assert (contacts.records["step"].to_list(), contacts.clock.period) == ([2], 10)
    contacts = read(MOVES, start="2024-01-15", time_zone="Europe/Berlin")
    assert contacts.records.rows() == [(0, "c", "a", 1)]
    assert contacts.clock.start_time == datetime(2024, 1, 15)
    assert contacts.clock.time_zone == "Europe/Berlin"


def test_options_survive_json():
    options = ContactOptions(files="a", start=date(2024, 1, 1), end=3, keep={"code": 11})
    assert ContactOptions.model_validate_json(options.model_dump_json()) == options


def test_keep(read):
    contacts = read(MOVES + ",,,\n", keep={"Species": ["pig", "goat"]})
    assert contacts.records["source"].to_list() == ["a", "b"]
    assert contacts.files.row(0)[3:7] == (4, 2, 0, 2)
    assert "no row has 'goat'" in contacts.cautions[0]
    assert read(MOVES, keep={"species": "pig", "from": "b"}).records["target"].to_list() == ["c"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2024-02-01", "end": "2024-01-01"}, "before start"),
        ({"start": "01/02/2024"}, "not clearly one"),
        ({"start": 5}, "holds dates"),
        ({"start": "2030-01-01"}, "leave out 4 rows"),
        ({"start": "1900-01-01", "step": "1s"}, "limit is 100,000,000"),
        ({"keep": {"species": "horse"}}, "no row has 'horse'.*'cattle'"),
        ({"keep": {"kind": "pig"}}, "no column 'kind'.*Set keep"),
        ({"region_from_id": "hitier"}, "fits none"),
        ({"region_from_id": "^.."}, "one group"),
        ({"region_from_id": "cph", "source_region": 4}, "not both"),
    ],
)
def test_settings_that_do_not_fit_are_refused(tmp_path, options, message):
    (tmp_path / "moves.csv").write_text(MOVES)
    with pytest.raises(InputError, match=message):
        read_network(tmp_path / "moves.csv", **options)


@pytest.mark.parametrize(
    ("scheme", "regions"),
    [
        ("hitier", {"019496610001": "SH", "276163568850006": "TH"}),
        ("cph", {"68/575/1991": "68", "7/001/0002": "07"}),
        ("^(.)/", {"7/001/0002": "7"}),
    ],
)
def test_regions_from_identifiers(read, scheme, regions):
    text = "0,276 16 356 885 0006,019496610001\n0,68/575/1991,7/001/0002\n"
    contacts = read(text, region_from_id=scheme)
    assert dict(contacts.regions.rows()) == regions
    assert contacts.flags["flag"].to_list() == ["no_region"]


def test_regions_from_columns_name_their_conflicts(read):
    text = "t,from,to,x,y\n0,a,b,N,S\n1,b,c,N,\n2,c,a,W,N\n"
    contacts = read(text, source_region="x", target_region="y")
    assert contacts.regions.rows() == [("a", "N"), ("c", "W")]
    assert "'b' in 'N' and 'S'" in contacts.cautions[0]
    assert read(text).regions.is_empty()


def test_a_node_table_spells_holding_numbers_as_the_contacts_do(tmp_path):
    (tmp_path / "n.csv").write_text("BNR15,Bundesland\n276 09 356 885 0006,BY\n12 34,SH\n")
    nodes = read_nodes(NodeOptions(file="n.csv"), tmp_path).nodes
    assert nodes.select("node", "region").rows() == [("276093568850006", "BY"), ("12 34", "SH")]
