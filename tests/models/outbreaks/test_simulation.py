import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from epicore import InputError, simulate
from epicore.models.epidemic import Epidemic
from epicore.models.kernels.simulation import randomness
from epicore.models.kernels.simulation.seeding import Seeding
from epicore.models.outbreaks.monte_carlo import Sampling, Simulator
from tests import literal
from tests.networks import clique, from_records, random_mu, random_network, seeds, weightings

STRATEGIES = {
    "node lists": lambda experiment: experiment.by_events(1e-30),
    "either list": lambda experiment: experiment.by_events(),
    "edge lists": lambda experiment: experiment.by_events(1e30),
    "scanning": lambda experiment: experiment.by_scanning(),
}


def sizes_by(batch, runs):
    sizes, done = np.empty(runs, np.int64), 0
    while done < runs:
        done += batch(done, sizes[done:])[0]
    return sizes


def same_distribution(ours, theirs):
    counts = np.array([np.bincount(sizes, minlength=9) for sizes in (ours, theirs)])
    counts = counts[:, counts.sum(axis=0) > 0]
    return counts.shape[1] == 1 or stats.chi2_contingency(counts).pvalue > 1e-5


@settings(max_examples=50)
@given(seeds, weightings)
def test_each_strategy_gives_the_sizes_of_the_literal_simulation(seed, weighting):
    network, rng = random_network(seed), np.random.default_rng(seed)
    mu = np.maximum(random_mu(seed, network), 0.05)
    beta = rng.choice([0.03, 0.2, 1.0]) if seed % 3 else rng.random(network.n_edges).round(1)
    random_start, steps = bool(rng.random() < 0.4), rng.choice([math.inf, math.inf, 3, 11])
    expected = literal.outbreak_sizes(network, beta, mu, 8000, rng, weighting, steps, random_start)
    seeding = Seeding(random_start=random_start, horizon=steps)
    experiment = Simulator(
        Epidemic.of(network, mu, weighting, zero=True), beta, Sampling(1, seed), seeding
    )
    for name, strategy in STRATEGIES.items():
        assert same_distribution(sizes_by(strategy(experiment), 20_000), expected), name


@pytest.mark.parametrize("mu", [0.2, 0.0])
def test_each_strategy_reports_its_cases_alike(mu):
    network = random_network(1, nodes=6, period=5, records=25)
    seeding = Seeding(random_start=True)
    experiment = Simulator(
        Epidemic.of(network, mu, "compound", zero=True), 0.2, Sampling(1, 1), seeding
    )
    events = experiment.by_events()(0, np.empty(4000, np.int64))[1]()
    scan = experiment.by_scanning()
    scanned = [scan(first, np.empty(64, np.int64))[1]() for first in range(0, 4000, 64)]
    for name in ("node", "infected", "recovered"):
        ours = np.concatenate([getattr(cases, name) for cases in scanned]).clip(max=1e6)
        theirs = getattr(events, name).clip(max=1e6)
        assert ours.mean() == pytest.approx(theirs.mean(), rel=0.05), name


@pytest.mark.parametrize("weighting", ["none", "compound"])
def test_scanning_keeps_count_over_hundreds_of_periods(weighting):
    network, rng = random_network(3, nodes=6, period=2, records=12), np.random.default_rng(3)
    expected = literal.outbreak_sizes(network, 0.002, 0.002, 1000, rng, weighting)
    experiment = Simulator(Epidemic.of(network, 0.002, weighting, zero=True), 0.002, Sampling(1, 1))
    assert same_distribution(sizes_by(experiment.by_scanning(), 20_000), expected)


@pytest.mark.parametrize(
    ("weighting", "beta", "released"),
    [
        ("none", 0.02, [580, 538, 1752]),
        ("none", 0.5, [99149, 8587, 97142]),
        ("compound", 0.02, [758, 623, 2154]),
        ("compound", 0.5, [120692, 30009, 133307]),
    ],
)
def test_a_seed_gives_the_outbreaks_that_it_gave_in_the_first_release(weighting, beta, released):
    network = random_network(1, nodes=300, period=20, records=4000)
    totals = [
        simulate(network, beta, 0.1, 500, weighting=weighting, **options).sizes.sum()
        for options in ({}, {"random_start": True, "repeat": False}, {"initial": 0.01, "steps": 30})
    ]
    assert totals == released


def test_the_strategy_follows_the_regime_and_not_the_batching():
    network = random_network(1, nodes=3000, period=20, records=40_000)
    epidemic = Epidemic.of(network, 0.1)
    small, large = (Simulator(epidemic, beta, Sampling(200, 1)) for beta in (0.01, 0.5))
    assert (small.scanning_pays, large.scanning_pays) == (False, True)
    whole = large.run()
    assert np.array_equal(large.run(runs=range(37, 111)), whole[37:111])
    for scans in (1, 3):
        assert np.array_equal(sizes_by(large.by_scanning(scans), 200), whole)


def test_the_comparison_of_distributions_notices_a_fifth_more_transmission():
    network, rng = random_network(5, nodes=6, period=3, records=25), np.random.default_rng(5)
    expected = literal.outbreak_sizes(network, 0.1, 0.3, 8000, rng)
    assert not same_distribution(simulate(network, 0.12, 0.3, runs=20_000).sizes, expected)


def test_exponential_variates_are_exponential():
    state, values = np.uint64(1), np.empty(200_000)
    for i in range(len(values)):
        state, values[i] = randomness.exponential(np.uint64(state))
    assert stats.kstest(values, "expon").pvalue > 1e-3
    assert stats.kstest(values[values > 5] - 5, "expon").pvalue > 1e-3
    assert stats.binomtest(int((values > 7.7).sum()), len(values), math.exp(-7.7)).pvalue > 1e-3


def test_sizes_depend_on_the_seed_and_not_on_threads_or_the_number_of_runs():
    network = random_network(1, nodes=300, period=20, records=4000)
    alone = simulate(network, 0.2, 0.1, runs=3000, threads=1).sizes
    assert alone.sum() > 300_000  # several calls of the kernel
    for threads in (2, 5):
        assert np.array_equal(simulate(network, 0.2, 0.1, runs=3000, threads=threads).sizes, alone)
    assert np.array_equal(simulate(network, 0.2, 0.1, runs=77).sizes, alone[:77])
    assert not np.array_equal(simulate(network, 0.2, 0.1, runs=3000, seed=2).sizes, alone)


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"mu": 1}, 2),  # b is infectious only after its contact
        ({"mu": 0}, 3),  # time repeats
        ({"mu": 0, "repeat": False}, 2),
        ({"mu": 0, "steps": 2}, 2),
        ({"mu": 0, "steps": 3}, 3),
        ({"mu": 0, "steps": 0}, 1),
        ({"mu": 1, "origin": ["a", "b"]}, 3),
    ],
)
def test_timing_conventions(options, size):
    chain = from_records([(0, "a", "b"), (0, "b", "c")], period=2)
    assert set(simulate(chain, **{"beta": 1, "origin": "a", "runs": 20, **options}).sizes) == {size}


def test_random_start_and_independent_initial_infection():
    pair = from_records([(3, "a", "b")], period=10)
    runs = simulate(pair, 1, 1, runs=40_000, origin="a", random_start=True)
    assert runs.mean_size == pytest.approx(1.1, abs=4 * runs.standard_error)
    runs = simulate(pair, 0, 0.5, runs=40_000, initial={"a": 0.2, "b": 0.5})
    assert runs.mean_size == pytest.approx(0.7, abs=4 * runs.standard_error)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beta": 1.5}, "beta must be a probability"),
        ({"beta": {("a", "b"): 0.1}}, r"lacks \('a', 'c'\)"),
        ({"runs": 0}, "runs"),
        ({"seed": -1}, "seed"),
        ({"origin": "z"}, "no node 'z'"),
        ({"origin": "a", "initial": 0.1}, "not both"),
        ({"beta": 1e-300, "mu": 0}, "outlasted"),
    ],
)
def test_unusable_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate(from_records(clique("abc", [0])), **{"beta": 0.1, "mu": 0.1, **options})
