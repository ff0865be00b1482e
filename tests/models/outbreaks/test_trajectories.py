import numpy as np
import pytest
from hypothesis import given, settings

from epicore import InputError, integrate, simulate
from tests import literal
from tests.networks import (
    clique,
    from_records,
    models,
    random_mu,
    random_network,
    seeds,
    weightings,
)


def stacked(path):
    return np.array([path.susceptible, path.infected, path.recovered])


def random_initial(rng, network):
    return rng.choice([0, 0, 1, rng.random()], network.n_nodes)


def random_tree(rng, nodes=5, period=4):
    """Each link of a tree is used in either direction or both, at random steps."""
    links = [(int(rng.integers(i)), i) for i in range(1, nodes)]
    records = [
        (rng.integers(period), *rng.permutation(link), rng.integers(1, 4))
        for link in links
        for _ in range(4)
    ]
    return from_records(records, period=period)


@settings(max_examples=200)
@given(seeds, models, weightings)
def test_kernels_match_the_literal_equations(seed, model, weighting):
    network, rng = random_network(seed), np.random.default_rng(seed)
    beta = [1.0, rng.random(), rng.random(network.n_edges).round(1)][seed % 3]
    mu, initial = random_mu(seed, network) * (seed % 7 > 0), random_initial(rng, network)
    path = integrate(network, beta, mu, model, steps=30, initial=initial, weighting=weighting)
    expected = literal.trajectory(network, beta, mu, model, initial, 30, weighting)
    assert np.abs(stacked(path) - expected).max() < 1e-11
    assert path.total_infected == pytest.approx(expected[1].sum(axis=1), abs=1e-10)


@settings(max_examples=25)
@given(seeds)
def test_cb_is_exact_on_temporal_trees(seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng)
    beta, mu, initial = rng.random(tree.n_edges), random_mu(seed, tree), random_initial(rng, tree)
    path = integrate(tree, beta, mu, "cb", steps=12, initial=initial)
    assert (
        np.abs(stacked(path) - literal.exact_trajectory(tree, beta, mu, initial, 12)).max() < 1e-11
    )


def test_two_nodes_are_an_echo_chamber_for_ib_alone():
    pair, initial = from_records([(0, "a", "b")], directed=False), np.array([0.1, 0])
    exact = literal.exact_trajectory(pair, 0.3, 0, initial, 200)[1, -1]
    cb, ib = (
        integrate(pair, 0.3, 0, model, initial=initial).infected[-1] for model in ("cb", "ib")
    )
    assert exact == pytest.approx([0.1, 0.1])
    assert cb == pytest.approx(exact, abs=1e-8)
    assert ib == pytest.approx([1, 1], abs=1e-8)


@pytest.mark.parametrize("initial", [[1, 0, 0, 0, 0], [0.3, 0, 0.1, 0, 0]])
def test_monte_carlo_agrees_with_enumeration_where_loops_mislead_cb(initial):
    network, rng = random_network(2, nodes=5, period=3, records=22), np.random.default_rng(2)
    beta, mu, initial = (
        rng.uniform(0, 0.3, network.n_edges),
        rng.uniform(0.1, 0.4, 5),
        np.array(initial),
    )
    exact = literal.exact_trajectory(network, beta, mu, initial, 15)
    allowed = 4.5 * np.sqrt(np.abs(exact * (1 - exact)) / 200_000) + 1e-12
    mc, cb = (
        stacked(integrate(network, beta, mu, model, steps=15, initial=initial, runs=200_000))
        for model in ("mc", "cb")
    )
    assert (np.abs(mc - exact) <= allowed).all()
    assert (np.abs(cb - exact) > 2 * allowed).any()


@pytest.mark.parametrize("model", ["cb", "ib", "mc"])
def test_choices_of_steps_and_nodes_are_parts_of_the_whole(model):
    network = random_network(4, nodes=8, period=5, records=30)
    setting = (network, 0.2, 0.1, model, [0, 3])
    whole = integrate(*setting, steps=23)
    part = integrate(*setting, at=[23, 0, 7], nodes=[5, 2])
    assert (part.steps.tolist(), part.nodes.tolist()) == ([0, 7, 23], [5, 2])
    assert stacked(part) == pytest.approx(stacked(whole)[:, [0, 7, 23]][..., [5, 2]], abs=1e-13)
    assert part.to_polars().row(3) == (7, 2, *stacked(part)[:, 1, 1])
    totals = integrate(*setting, steps=23, totals_only=True, threads=1)
    assert totals.infected.shape == (24, 0)
    assert totals.total_recovered == pytest.approx(whole.recovered.sum(axis=1), abs=1e-12)


@pytest.mark.parametrize("model", ["cb", "ib", "mc"])
def test_without_steps_the_outbreak_is_followed_to_its_end(model):
    network = random_network(4, nodes=8, period=5, records=30)
    path = integrate(network, 0.05, 0.02, model, origin=0, points=10)
    assert (len(path.steps), path.infected[-1].max() <= 1e-9) == (10, True)
    if model == "mc":
        expected = simulate(network, 0.05, 0.02, origin=0).mean_size
    else:
        expected = literal.trajectory(network, 0.05, 0.02, model, np.eye(8)[0], 3000)[2, -1].sum()
    assert path.total_recovered[-1] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": 10**12}, "totals_only=True"),
        ({"mu": 1e-11}, "points="),
        ({"origin": None}, "where the outbreak starts"),
        ({"origin": ["a", "x"]}, "no node 'x'"),
        ({"nodes": ["y"]}, "no node 'y'"),
        ({"origin": None, "initial": {"a": 0.1}}, "lacks 'b', 'c'"),
        ({"origin": None, "initial": -0.1}, "not -0.1"),
        ({"at": [5], "steps": 3}, "step 5"),
    ],
)
def test_unusable_or_oversized_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        integrate(
            from_records(clique("abc", [0])), **{"beta": 0.1, "mu": 0.1, "origin": "a", **options}
        )
