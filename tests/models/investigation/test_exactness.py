"""Inference against the enumeration of every course of an outbreak, and against the CB model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from epicore import Disease, TemporalNetwork, infer, integrate
from tests.literal_inference import exact_posterior
from tests.literal_stages import random_disease
from tests.networks import random_network

STEPS = 6
BY_NODE = ("infected", "infectious", "latent", "origin")


def small_network(rng, size, loops=0):
    """A tree with `loops` more pairs. Each pair meets up to four times, in either direction."""
    pairs = [(int(rng.integers(node)), node) for node in range(1, size)]
    others = [(a, b) for b in range(size) for a in range(b) if (a, b) not in pairs]
    pairs += [others[each] for each in rng.permutation(len(others))[:loops]]
    rows = [
        (rng.integers(STEPS), *rng.permutation(pair), rng.integers(1, 4))
        for pair in pairs
        for _ in range(rng.integers(1, 5))
    ]
    step, source, target, weight = np.array(rows).T
    return TemporalNetwork.from_arrays(step, source, target, weight=weight, period=STEPS)


def some_results(rng, size, specificity):
    """Of different nodes, of which the first is positive."""
    return [
        (
            int(node),
            int(rng.integers(4, STEPS + 1)),
            "positive" if place == 0 or (specificity < 1 and rng.random() < 0.5) else "negative",
            "antibody" if rng.random() < 0.3 else "virus",
            float(rng.choice([0.7, 0.9, 1.0])),
            specificity,
        )
        for place, node in enumerate(rng.permutation(size)[:3])
    ]


def both(network, tests, beta, disease, introduced, **options):
    seen = infer(network, tests, beta, disease=disease, introduced=introduced, now=STEPS, **options)
    return seen, exact_posterior(network, tests, beta, disease, introduced, STEPS, **options)


def without_ties(network):
    """The contacts that are the only one to their target in their step."""
    arrivals = network.contact_step * network.n_nodes + network.contact_target
    return np.bincount(arrivals)[arrivals] == 1


@pytest.mark.parametrize("seed", range(12))
def test_on_a_tree_the_posterior_is_exact(seed):
    rng = np.random.default_rng(seed)
    network = small_network(rng, 5 if seed % 3 == 0 else 4)
    disease = Disease(rng.uniform(2, 6)) if seed % 3 == 0 else random_disease(seed, network, 2)
    tests = some_results(rng, network.n_nodes, 0.9 if seed % 2 else 1.0)
    seen, exact = both(network, tests, 0.3, disease, (0, seed % 4 // 2 * 2))
    for name in (*BY_NODE, "introduced_at"):
        assert_allclose(getattr(seen, name), getattr(exact, name), atol=1e-9, err_msg=name)
    alone = without_ties(network)
    assert_allclose(seen.transmitted[alone], exact.transmitted[alone], atol=1e-9)
    by_contact = np.bincount(network.contact_target, seen.transmitted, network.n_nodes)
    assert_allclose(by_contact + seen.outside, seen.infected, atol=1e-9)
    assert seen.converged


def test_a_latent_period_two_proven_cases_and_repeated_tests_are_exact_too():
    network = TemporalNetwork.from_arrays([1, 2, 2, 3, 4, 4], "abbbcd", "badcbb", period=STEPS)
    tests = [
        ("a", 1, "negative", "virus", 0.7, 1.0),
        ("a", 5, "positive", "antibody", 0.9, 1.0),
        ("c", 5, "negative", "virus", 0.8, 1.0),
        ("c", 6, "positive", "virus", 0.8, 1.0),
    ]
    seen, exact = both(network, tests, 0.5, Disease(4, 1.5, 2, 1), (0, 1))
    assert exact.latent.max() > 1e-3
    for name in BY_NODE:
        assert_allclose(getattr(seen, name), getattr(exact, name), atol=1e-9, err_msg=name)


def test_other_routes_are_exact_on_a_tree():
    rng = np.random.default_rng(5)
    network, tests = small_network(rng, 3), some_results(rng, 3, 1.0)
    seen, exact = both(network, tests, 0.3, Disease(3), (0, 1), other_routes=0.5)
    assert (seen.outside - seen.origin).max() > 0.01
    for name in BY_NODE:
        assert_allclose(getattr(seen, name), getattr(exact, name), atol=1e-9, err_msg=name)


def test_holdings_that_show_no_signs_count_as_negatives():
    rng = np.random.default_rng(5)
    network = small_network(rng, 4)
    tests = some_results(rng, 4, 1.0)[:1]
    silent = [
        (node, STEPS, "negative", "antibody", 0.6, 1.0) for node in {0, 1, 2, 3} - {tests[0][0]}
    ]
    seen = infer(network, tests, 0.3, 1 / 3, introduced=0, now=STEPS, noticed=0.6)
    exact = exact_posterior(network, tests + silent, 0.3, Disease(3), (0, 0), STEPS)
    assert_allclose(seen.infected, exact.infected, atol=1e-9)
    assert seen.tested.sum() == 1


def test_with_loops_the_posterior_is_close():
    errors = []
    for seed in range(10):
        rng = np.random.default_rng([seed, 1])
        network = small_network(rng, 5, loops=3)
        seen, exact = both(network, some_results(rng, 5, 1.0), 0.2, Disease(4), (0, 0))
        names = "infected", "infectious", "origin"
        errors += [np.abs(getattr(seen, name) - getattr(exact, name)) for name in names]
    assert 1e-3 < np.max(errors) < 0.05  # the loops matter
    assert np.mean(errors) < 0.005


def test_over_a_range_beta_has_the_posterior_of_the_exact_evidence():
    network = TemporalNetwork.from_arrays([0, 1, 2, 3], "aaaa", "bcde", period=STEPS)
    results = zip("bcde", ["positive"] * 2 + ["negative"] * 2, strict=True)
    tests = [(node, 5, result, "antibody", 1.0, 1.0) for node, result in results]
    seen = infer(network, tests, (0.02, 0.9), 0.1, introduced=0, now=STEPS)
    betas = np.geomspace(0.02, 0.9, 61)
    exact = [exact_posterior(network, tests, beta, Disease(10), (0, 0), STEPS) for beta in betas]
    density = np.array([each.evidence for each in exact])
    density /= np.trapezoid(density)
    below = np.append(0, np.cumsum(density[1:] + density[:-1]) / 2)
    assert seen.beta == pytest.approx(np.trapezoid(density * betas), rel=0.03)
    assert seen.beta_interval == pytest.approx(np.interp([0.05, 0.95], below, betas), rel=0.05)
    infectious = np.trapezoid(density[:, None] * [each.infectious for each in exact], axis=0)
    assert_allclose(seen.infectious, infectious, atol=0.002)


@pytest.mark.parametrize("seed", range(6))
def test_without_results_it_is_the_cb_model_from_each_origin(seed):
    network = random_network(seed)
    disease, steps = random_disease(seed, network), network.period
    infected = []
    for origin in network.nodes.tolist():
        path = integrate(network, 0.3, disease=disease, origin=origin, steps=steps)
        seen = infer(network, [], 0.3, disease=disease, introduced=0, origins=origin)
        assert_allclose(seen.infected, 1 - path.susceptible[-1], atol=1e-9)
        assert_allclose(seen.infectious, path.infected[-1], atol=1e-9)
        infected.append(seen.infected)
    seen = infer(network, [], 0.3, disease=disease, introduced=0)
    assert_allclose(seen.infected, np.mean(infected, axis=0), atol=1e-9)
