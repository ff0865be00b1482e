from fractions import Fraction

import numpy as np
import polars as pl
import pytest

import epicore
from epicore.ingest import ContactOptions, NodeOptions, read_contacts, read_nodes

UNDIRECTED = {"directed": False}


def sizes(core):
    return core.n_nodes, core.n_edges, core.n_contacts, core.period


@pytest.mark.parametrize(
    "file",
    [
        "clean.csv",
        "danish.csv",
        "swedish.csv",
        "spreadsheet_export.txt",
        "one_row_per_animal.csv",
        "hitier_*.csv",
        "three_bad_rows.csv",
    ],
)
def test_every_form_of_one_network(shared, file):
    contacts = read_contacts(ContactOptions(files=file), shared / "inputs")
    core = contacts.network().gscc()
    assert sizes(core) == (14, 106, 150, 89)
    for model, beta in (("ib", 0.166815131), ("cb", 0.204827693)):
        assert epicore.threshold(core, 1 / 28, model=model).beta == pytest.approx(beta, rel=1e-6)
    bad = contacts.rejected.filter(pl.col("reason") != "totals row")
    assert bad["line"].to_list() == ([42, 92, 122] if "bad" in file else [])
    assert contacts.flags.is_empty()


def test_ambiguous_dates_give_no_result(shared):
    with pytest.raises(epicore.InputError, match="date_format"):
        read_contacts(ContactOptions(files="ambiguous_dates.csv"), shared / "inputs")


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("conference/first_day.csv", UNDIRECTED),
        ("pernambuco/movements.csv", {}),
        ("scoteid/example_movement_data.csv", {}),
        ("valdano/net.csv", UNDIRECTED),
    ],
)
def test_published_data(shared, file, options):
    table = pl.read_csv(shared / "expected/thresholds.csv", schema_overrides={"mu": pl.String})
    expected = table.filter(data=file, weighting="compound").row(0, named=True)
    contacts = read_contacts(ContactOptions(files=file, **options), shared / "data")
    core = contacts.network().gscc()
    assert sizes(core) == tuple(expected[name] for name in ("nodes", "edges", "contacts", "period"))
    found = epicore.threshold(core, float(Fraction(expected["mu"])), model="ib")
    assert found.beta == pytest.approx(expected["beta_ib"], rel=1e-6)
    assert contacts.flags.is_empty()


def test_a_workplace_department(shared):
    base = shared / "data/workplace"
    network = read_contacts(ContactOptions(files="*.gz", directed=False, step=20), base).network()
    nodes = read_nodes(NodeOptions(file="*.txt", id=1, region=2), base).nodes
    members = set(nodes.filter(region="DMI")["node"])
    core = network.restrict(np.array([label in members for label in network.nodes])).gscc()
    assert sizes(core) == (56, 1404, 29890, 49678)


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("equine/*.csv", {}),
        ("transfers/*.csv", {}),
        ("hospital/*.gz", {"time": 1, "source": 2, "target": 3}),
        ("conference/*.gz", {"step": 20}),
    ],
)
def test_only_self_loops_are_set_aside(shared, file, options):
    contacts = read_contacts(ContactOptions(files=file, **options), shared / "data")
    assert set(contacts.rejected["reason"]) <= {"self-loop"}
    assert contacts.flags.is_empty()
