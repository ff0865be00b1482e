"""Values obtained independently, on real data."""

import csv
import json
import math
from fractions import Fraction

import numpy as np
import pytest

import epicore
from epicore.ingest import NodeOptions, read_nodes

pytestmark = pytest.mark.filterwarnings("ignore:.*Self-loop")

READING = {
    "conference/first_day.csv": {"directed": False},
    "pernambuco/movements.csv": {
        "time": "Dia", "source": "originID", "target": "destinyID", "weight": "num.animais",
    },
    "scoteid/example_movement_data.csv": {
        "time": "departure_date", "source": "departure_cph", "target": "dest_cph",
        "weight": "qty_pigs",
    },
    "valdano/net.csv": {"directed": False},
    "workplace/workplace_InVS15_tij.dat.gz": {"directed": False, "step": 20},
}  # fmt: skip


@pytest.fixture(scope="module")
def networks(shared):
    return {
        name: epicore.read_network(shared / "data" / name, **how) for name, how in READING.items()
    }


def expected(shared, name):
    with (shared / "expected" / name).open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    return rows


def test_thresholds(shared, networks):
    table = NodeOptions(file="data/workplace/workplace_InVS15_metadata.txt", id=1, region=2)
    department = dict(read_nodes(table, shared).nodes.select("node", "region").rows())
    for row in expected(shared, "thresholds.csv"):
        network = networks[row["data"]]
        if row["region"] != "all":
            network = network.restrict(
                np.array([department[n] == row["region"] for n in network.nodes])
            )
        core = network.gscc()
        sizes = [int(row[name]) for name in ("nodes", "edges", "contacts", "period")]
        assert [core.n_nodes, core.n_edges, core.n_contacts, core.period] == sizes, row
        for model in ("ib", "cb") if row["mu"] else ():
            found = epicore.threshold(core, float(Fraction(row["mu"])), model, row["weighting"])
            assert found.beta == pytest.approx(float(row[f"beta_{model}"]), rel=1e-6, abs=0), row


def test_hard_cases(shared):
    cases = json.loads((shared / "expected" / "hard_cases.json").read_text())
    assert cases
    for case in cases:
        contacts = case["contacts"]
        if until := case.get("repeat_each_step_until"):
            contacts = [[t, *contact[1:]] for t in range(until) for contact in contacts]
        network = epicore.TemporalNetwork.from_arrays(
            *np.array(contacts).T, directed=case["directed"], period=case["period"]
        )
        mu = case["mu"]
        mu = dict(zip(sorted(network.nodes), mu, strict=True)) if isinstance(mu, list) else mu
        for model in ("ib", "cb"):
            beta, known = epicore.threshold(network, mu, model).beta, case[f"beta_{model}"]
            assert beta == (known and pytest.approx(known, rel=1e-6, abs=0)), case["name"]


@pytest.mark.slow
def test_outbreak_sizes(shared, networks):
    for row in expected(shared, "outbreak_sizes.csv"):
        core, mu = networks[row["data"]].gscc(), float(Fraction(row["mu"]))
        runs = epicore.simulate(core, float(row["beta"]), mu, runs=100_000)
        error = math.hypot(runs.standard_error, float(row["standard_error"]))
        assert runs.mean_size == pytest.approx(float(row["mean_size"]), abs=4 * error), row
        batches = runs.sizes.reshape(50, -1)
        error = np.std(batches.std(axis=1) / batches.mean(axis=1)) / math.sqrt(50)
        assert runs.cv == pytest.approx(float(row["cv"]), abs=4.2 * error + 0.0005), row


def test_horse_movements_have_no_threshold(shared):
    network = epicore.read_network(shared / "data" / "equine" / "movements.csv")
    for model in ("ib", "cb"):
        found = epicore.threshold(network, 1 / 28, model)
        assert (found.beta, found.status) == (None, "no_threshold")
        assert "no cycle" in found.reason


@pytest.mark.parametrize("model", ["cb", "ib"])
def test_conference_marginals(shared, networks, model):
    network = networks["conference/first_day.csv"]
    path = epicore.integrate(network, 0.0285, 2.85e-4, model, origin="94", steps=4319)
    rows = [row for row in expected(shared, "conference_marginals.csv") if row["model"] == model]
    assert len(rows) == 300
    for row in rows:
        for name in ("susceptible", "infected", "recovered"):
            ours = getattr(path, name)[int(row["step"]), network.index(row["node"])]
            assert ours == pytest.approx(float(row[name]), abs=1e-10, rel=0), row


@pytest.mark.parametrize(
    ("data", "mu", "budget", "reached"),
    [
        ("pernambuco/movements.csv", 1 / 28, 5, 0.67),
        ("conference/first_day.csv", 2.85e-4, 20, 0.048),
    ],
)
def test_closure_plans(networks, data, mu, budget, reached):
    plan = epicore.plan_closures(networks[data].gscc(), mu, budget)
    assert len(plan.nodes) == budget
    assert (plan.beta_crit[-1] or math.inf) >= reached  # None: no threshold is left
    assert all(curve[budget] < reached for curve in plan.alternatives.values())
