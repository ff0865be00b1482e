import numpy as np
import pytest

from epicore.ingest import ContactOptions, NodeOptions, read_contacts, read_nodes

UNDIRECTED = {"directed": False}
MADE_UP = (14, 106, 150, 89)


@pytest.mark.parametrize(
    ("file", "options", "sizes"),
    [
        ("data/conference/first_day.csv", UNDIRECTED, (100, 1894, 13850, 4319)),
        ("data/pernambuco/movements.csv", {"time": "Dia"}, (425, 1737, 31305, 731)),
        ("data/scoteid/example_movement_data.csv", {}, (500, 4945, 4992, 362)),
        ("data/valdano/net.csv", UNDIRECTED, (200, 38814, 146000, 365)),
        ("inputs/clean.csv", {}, MADE_UP),
        ("inputs/spreadsheet_export.txt", {}, MADE_UP),
        ("inputs/one_row_per_animal.csv", {}, MADE_UP),
        ("inputs/three_bad_rows.csv", {}, MADE_UP),
        ("inputs/danish.csv", {"time": 4, "source": 2, "target": 3}, MADE_UP),
    ],
)
def test_gscc_sizes(shared, file, options, sizes):
    core = read_contacts(ContactOptions(files=file, **options), shared).network().gscc()
    assert (core.n_nodes, core.n_edges, core.n_contacts, core.period) == sizes


def test_a_workplace_department(shared):
    base = shared / "data/workplace"
    network = read_contacts(ContactOptions(files="*.gz", directed=False, step=20), base).network()
    nodes = read_nodes(NodeOptions(file="*.txt", id=1, region=2), base).nodes
    members = set(nodes.filter(region="DMI")["node"])
    core = network.restrict(np.array([label in members for label in network.nodes])).gscc()
    assert (core.n_nodes, core.n_edges, core.n_contacts, core.period) == (56, 1404, 29890, 49678)


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("equine/*.csv", {}),
        ("transfers/*.csv", {}),
        ("hospital/*.gz", {"time": 1, "source": 2, "target": 3}),
    ],
)
def test_only_self_loops_are_set_aside(shared, file, options):
    contacts = read_contacts(ContactOptions(files=file, **options), shared / "data")
    assert set(contacts.rejected["reason"]) <= {"self-loop"}
