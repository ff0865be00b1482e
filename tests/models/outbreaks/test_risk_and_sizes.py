import numpy as np
import pytest
from hypothesis import given, settings

import epicore
from tests import literal
from tests.networks import clique, from_records, models, random_network, seeds, weightings

MU = np.linspace(0.1, 0.3, 9)


@pytest.fixture(scope="module")
def network():
    return random_network(6, nodes=9, period=4, records=30)


def ever_infected(network, beta, model, initial):
    return 1 - literal.trajectory(network, beta, MU, model, initial, 400)[0]


def test_sizes_over_time_are_those_of_the_simulation(network):
    setting = {"beta": 0.1, "mu": MU, "origin": 0, "steps": 20, "runs": 2000}
    sizes = epicore.outbreak_sizes(network, **setting, major=0.5)
    final = epicore.simulate(network, **setting).sizes
    assert np.array_equal(sizes.sizes[:, -1], final)
    assert sizes.mean == pytest.approx(
        9 - epicore.integrate(network, model="mc", **setting).total_susceptible
    )
    assert 0 < sizes.major_share == (final > 4.5).mean() < 1
    assert sizes.major_mean[-1] == final[final > 4.5].mean()
    assert sizes.to_polars().row(0) == (0, 1, 2000)
    assert epicore.outbreak_sizes(network, **setting, major=1).major_mean is None


@pytest.mark.parametrize("betas", [[0.1, 0.02, 1, 0.3], [0.2]])
def test_final_sizes_average_over_all_origins(network, betas):
    found = epicore.final_sizes(network, betas, MU, runs=3000)
    for model in ("ib", "cb"):
        expected = [
            np.mean([ever_infected(network, beta, model, start)[-1].sum() for start in np.eye(9)])
            for beta in betas
        ]
        assert getattr(found, model) == pytest.approx(expected, abs=1e-7)
    sizes = epicore.simulate(network, betas[0], MU, runs=3000).sizes
    assert (found.mc[0], found.mc_major[0]) == (sizes.mean(), sizes[sizes > 1.8].mean())
    assert epicore.final_sizes(network, betas, MU, max_origins=2).to_polars()["origins"][0] == 2


def test_node_risk_follows_from_the_trajectories(network):
    risk = epicore.node_risk(network, 0.1, MU, origin=0)
    paths = {model: ever_infected(network, 0.1, model, np.eye(9)[0]) for model in ("ib", "cb")}
    paths["mc"] = 1 - epicore.integrate(network, 0.1, MU, "mc", origin=0).susceptible
    for model, path in paths.items():
        arrival = np.arange(len(path)) @ np.diff(path, axis=0, prepend=0) / path[-1]
        assert risk.vulnerability[model] == pytest.approx(path[-1], abs=1e-9)
        assert risk.arrival[model] == pytest.approx(arrival, rel=1e-7)
    row = risk.to_polars().filter(model="cb", node=3).row(0, named=True)
    assert row["vulnerability_deviation"] == pytest.approx(
        paths["cb"][-1, 3] / paths["mc"][-1, 3] - 1
    )


def test_a_node_that_is_never_reached_has_no_arrival_time():
    rows = epicore.node_risk(from_records([(0, "a", "b"), (2, "b", "c")]), 1, 0, "b").to_polars()
    assert rows["arrival"].to_list() == pytest.approx([None, 0, 3] * 3)
    assert rows["vulnerability"].to_list() == pytest.approx([0, 1, 1] * 3)


@pytest.mark.parametrize("count", [2, 9])
def test_vulnerability_curves_and_their_ranking(network, count):
    betas = np.linspace(0.05, 0.5, count)
    found = epicore.vulnerability(network, betas, MU)
    expected = np.array([ever_infected(network, beta, "cb", np.full(9, 0.2))[-1] for beta in betas])
    assert found.values == pytest.approx(expected, abs=1e-8)
    assert found.rank[0].argsort().tolist() == (-expected[0]).argsort().tolist()


def test_simulated_vulnerability_on_a_pair():
    found = epicore.vulnerability(from_records([(0, "a", "b")]), [0.5], 1, "mc", runs=100_000)
    assert found.values[0] == pytest.approx([0.2, 0.2 + 0.8 * 0.2 * 0.5], abs=0.005)
    assert found.to_polars()["rank"].to_list() == [2, 1]


@settings(max_examples=80)
@given(seeds, models, weightings)
def test_the_radius_crosses_one_at_the_critical_mu(seed, model, weighting):
    network, rng = random_network(seed), np.random.default_rng(seed)
    beta = rng.random() ** 2 if seed % 2 else rng.random(network.n_edges).round(1)
    found = epicore.critical_mu(network, beta, model, weighting)

    def radius(mu):
        return literal.radius(network, beta, mu, model, weighting)

    if found.status == "found":
        assert radius(found.mu * (1 - 1e-6)) > 1 > radius(min(1, found.mu * (1 + 1e-6)))
    else:
        assert radius(1) > 1 if found.status == "uncontainable" else radius(1e-5) < 1


def test_critical_mu_tells_never_from_always():
    dense = from_records(clique(range(5), [0]))
    assert epicore.critical_mu(dense, 1 / 21).mu == pytest.approx(0.1)
    assert epicore.critical_mu(dense, 0.9).status == "uncontainable"
    assert epicore.critical_mu(dense, 0).status == "no_threshold"
