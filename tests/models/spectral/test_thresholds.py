import math

import numpy as np
import pytest
from hypothesis import given, settings

from epicore import InputError, SolverError, threshold
from epicore.models.epidemic import Epidemic
from epicore.models.routes import RecordedContacts, WeightClasses
from epicore.models.spectral import eigensolver
from epicore.models.spectral.propagator import Propagator, Rates
from epicore.models.spectral.thresholds import NO_CYCLE, ONLY_ECHOES, SUBCRITICAL, beta_search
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


@given(seeds, models, weightings)
def test_both_kernels_apply_the_literal_propagator(seed, model, weighting):
    network, rng = random_network(seed), np.random.default_rng(seed)
    mu, beta = random_mu(seed, network), min(1.0, rng.uniform(0, 1.2))
    classes = WeightClasses.of(network)
    propagator = Propagator(network, model, classes)
    rates = Rates(RecordedContacts(weighting).at_weight(classes.weight, beta), mu)
    state = rng.normal(size=propagator.size)
    matrix = literal.propagator(network, beta, mu, model, weighting)
    close = {"abs": 1e-12 * max(1, matrix.max()), "rel": 1e-10}

    after = propagator.scaled(rates, generations=False)(state, np.zeros(network.n_nodes))
    assert after.values * np.exp(after.scale) == pytest.approx(matrix @ state, **close)
    keep = np.exp(-propagator.loss(rates))
    generation = (matrix @ state - keep * state) / (1 - keep)
    after = propagator.scaled(rates, generations=True)(state, np.zeros(network.n_nodes))
    assert after.values * np.exp(after.scale) == pytest.approx(generation, **close)
    if propagator.fits_unscaled(mu):
        expected = matrix @ state if propagator.decay(mu).min() > 2.5 else generation
        assert propagator.unscaled(rates)(state) == pytest.approx(expected, **close)


@settings(max_examples=150)
@given(seeds, models, weightings)
def test_threshold_equals_the_literal_one(seed, model, weighting):
    network = random_network(seed)
    mu = random_mu(seed, network)
    expected = literal.threshold(network, mu, model, weighting)
    found = threshold(network, mu, model, weighting)
    assert found.status == ("no_threshold" if expected is None else "found")
    assert found.beta == (expected and pytest.approx(expected, rel=1e-6))


@settings(max_examples=20)
@given(seeds, models)
def test_the_careful_search_agrees_with_the_quick_one(seed, model):
    network = random_network(seed, nodes=80, period=30, records=900).gscc()
    mu = 0.2 * random_mu(seed, network)
    quick, careful = (beta_search(Epidemic.of(network, mu), model, 1e-8) for _ in range(2))
    assert quick.by_secant() == pytest.approx(careful.by_bracketing(), abs=3e-7)


@pytest.mark.parametrize("mu", [1e-12, 1e-6, 0.1, 0.999, 1.0])
def test_static_clique_meets_its_closed_form(mu):
    network = from_records(clique(range(5), [0]))
    assert threshold(network, mu, "ib").beta == pytest.approx(mu / 4, rel=1e-7)
    assert threshold(network, mu, "cb").beta == pytest.approx(mu / (2 + mu), rel=1e-7)


@pytest.mark.parametrize("model", ["ib", "cb"])
@pytest.mark.slow
def test_a_cluster_that_wakes_after_a_long_sleep_is_not_lost(model):
    """Halfway through the period the two cliques differ by far more than a double can hold."""
    early, late = clique(range(5), range(3000)), clique(range(5, 11), range(3000, 6000))
    network = from_records([*early, *late, (5999, 0, 5), (2999, 5, 0)])
    growth = {"ib": 5, "cb": 4 - 0.7}[model]  # per step and unit of β in the larger clique
    assert threshold(network, 0.3, model).beta == pytest.approx((1 / 0.7 - 0.7) / growth, rel=1e-6)


@pytest.mark.parametrize("model", ["ib", "cb"])
def test_a_tiny_cluster_just_ahead_of_a_large_one_sets_the_threshold(model):
    bulk = random_network(1, nodes=5000, period=50, records=60_000).gscc()
    rows = bulk.to_polars().rows()
    beta = threshold(bulk, 0.1, model).beta

    def cluster(weight):
        return [(*record, weight) for record in clique(range(9000, 9004), range(10))]

    def alone(weight):
        return threshold(from_records(cluster(weight), period=50), 0.1, model).beta

    weight = math.log1p(-alone(1)) / math.log1p(-0.99 * beta)
    bridge = [(25, bulk.nodes[0], 9000, 1e-9), (25, 9000, bulk.nodes[1], 1e-9)]
    joined = from_records(rows + cluster(weight) + bridge, period=50)
    assert threshold(joined, 0.1, model).beta == pytest.approx(0.99 * beta, rel=1e-6)


def test_a_radius_that_falls_again_still_has_its_threshold():
    slow, fast = range(4), range(4, 8)
    records = [(t, i, j, 1) for t in (0, 8) for i in slow for j in fast]
    network = from_records(records + [(9, j, i, 3) for i in slow for j in fast])
    mu = np.repeat([0.02, 0.6], 4)
    assert literal.radius(network, 1.0, mu, "cb") < 1
    found = threshold(network, dict(enumerate(mu)))
    assert found.beta == pytest.approx(literal.threshold(network, mu, "cb"), rel=1e-6)


@pytest.mark.parametrize(
    ("records", "reason"),
    [
        ([(0, 1, 2), (1, 2, 3)], NO_CYCLE),
        (clique("ab", [0]) + clique("bc", [1]), ONLY_ECHOES),
        ([(i % 7, i, (i + 1) % 300) for i in range(300)], SUBCRITICAL),
        ([(0, i, (i + 1) % 3, 5000) for i in range(3)], SUBCRITICAL),
        ([(i * 37 % 99, i, (i + j) % 200) for i in range(200) for j in (1, 7)], SUBCRITICAL),
    ],
)
def test_no_threshold_is_an_answer_with_a_reason(records, reason):
    found = threshold(from_records(records), 0.05)
    assert (found.beta, found.status, found.reason) == (None, "no_threshold", reason)


def test_a_failed_search_raises(monkeypatch):
    monkeypatch.setattr(eigensolver.ArnoldiRadius, "RESTARTS", 0)
    monkeypatch.setattr(eigensolver.ScaledArpackRadius, "ROUNDS", 0)
    with pytest.raises(SolverError, match="unknown"):
        threshold(from_records(clique(range(4), [0])), 0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mu": 0}, "above 0"),
        ({"mu": 28}, "not 28"),
        ({"mu": math.nan}, "not nan"),
        ({"mu": {"a": 0.1}}, "lacks 'b', 'c'"),
        ({"mu": {"a": 0.1, "b": 2, "c": 0.1}}, "node 'b'"),
        ({"mu": 0.1, "model": "mc"}, "'cb', 'ib'"),
        ({"mu": 0.1, "weighting": "squared"}, "'compound'"),
    ],
)
def test_unusable_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        threshold(from_records(clique("abc", [0])), **arguments)
