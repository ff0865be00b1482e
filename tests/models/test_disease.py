"""A disease with stages, beside the literal equations and exact enumeration."""

import csv
import math

import numpy as np
import pytest
from hypothesis import given, settings

import epicore
from epicore import Disease, InputError, TemporalNetwork
from epicore.models import stage_tables
from epicore.models.disease import course_of
from epicore.models.routes import RecordedContacts, WeightClasses
from epicore.models.spectral.propagator import Rates
from epicore.models.spectral.staged_propagator import StagedPropagator
from tests import literal_stages as literal
from tests.literal_stages import random_disease
from tests.networks import clique, from_records, models, random_network, seeds, weightings

STATES = ("susceptible", "exposed", "infected", "recovered")
FMD = Disease(8, latent=3, stages=2)
RING = from_records(clique("abcde", [0, 2, 3]), period=5, step="1d", start="2024-01-01")


def states(path):
    return np.array([getattr(path, state) for state in STATES])


def check_kernels(network, disease, model):
    course, classes = course_of(network, disease), WeightClasses.of(network)
    propagator = StagedPropagator(network, model, classes, course)
    rates = Rates(RecordedContacts("compound").at_weight(classes.weight, 0.3), course.mu)
    matrix = literal.propagator(network, 0.3, disease, model)
    x, scale = np.random.default_rng(1).random(len(matrix)), np.zeros(network.n_nodes)
    for backwards, expected in ((False, matrix @ x), (True, x @ matrix)):
        found = propagator.unscaled(rates, backwards, generations=False)(x)
        assert found == pytest.approx(expected, rel=1e-10, abs=1e-12)
    keep = np.exp(-propagator.loss(rates))
    for generations, expected in (
        (False, matrix @ x),
        (True, (matrix @ x - keep * x) / (1 - keep)),
    ):
        after = propagator.scaled(rates, generations)(x, scale)
        assert after.values * np.exp(after.scale) == pytest.approx(expected, rel=1e-10, abs=1e-12)


@settings(max_examples=40)
@given(seeds, models)
def test_the_kernels_apply_the_literal_propagator(seed, model):
    network = random_network(seed)
    check_kernels(network, random_disease(seed, network, most=2), model)


@pytest.mark.parametrize(
    "disease", [Disease(20, 9, 4, 7), Disease(14, 4, 14, 4), Disease(90, 3, 65, 2)], ids=repr
)
def test_many_stages(disease):
    check_kernels(random_network(3, nodes=3, period=40, records=12), disease, "cb")


def test_gaps_of_several_digits(monkeypatch):
    monkeypatch.setattr(stage_tables, "_MOST_BITS", 2)
    check_kernels(random_network(3, period=40), Disease(20, 9, 2, 2), "cb")


@settings(max_examples=25)
@given(seeds, models, weightings)
def test_thresholds_and_radii_are_those_of_dense_matrices(seed, model, weighting):
    network = random_network(seed, nodes=4)
    disease = random_disease(seed, network, most=2)
    how = {"disease": disease, "model": model, "weighting": weighting}
    expected = literal.threshold(network, disease, model, weighting)
    found = epicore.threshold(network, **how).beta
    assert found == (expected and pytest.approx(expected, rel=1e-6))
    radius = literal.radius(network, 0.3, disease, model, weighting)
    assert epicore.spectral_radius(network, 0.3, **how) == pytest.approx(radius, rel=1e-4, abs=1e-3)


def test_a_threshold_is_found_although_certain_transmission_would_come_too_early():
    """Of the two contacts from a to b, only the later leaves b infectious for its own contact."""
    moves = ((0, "a", "b"), (2, "a", "b"), (5, "b", "c"), (8, "c", "a"))
    records = [(t, (k, i), (m, j)) for t, k, m in moves for i in range(6) for j in range(6)]
    network, disease = from_records(records, period=10), Disease(3, 1, 3, 1)
    assert epicore.spectral_radius(network, 1.0, disease) < 1
    beta = epicore.threshold(network, disease=disease).beta
    assert (6**3 * (1 - beta) * beta**3, beta < 0.5) == (pytest.approx(1, rel=1e-6), True)


def test_an_outbreak_that_underflows_in_a_silence_and_comes_back():
    network = from_records(clique("abcdefgh", range(2000, 4000)), period=4000)
    disease = Disease(4, latent=2, stages=2)
    beta = epicore.threshold(network, disease=disease, model="ib").beta
    step = literal.propagator(from_records(clique("abcdefgh", [0])), beta, disease, "ib")
    busy = np.log(np.abs(np.linalg.eigvals(step)).max())
    silent = 2000 * math.log(0.5) + math.log(2000**2)  # three stages that are left alike
    assert 2000 * busy == pytest.approx(-silent, abs=5)


def test_one_case_that_circles_for_ever_is_no_threshold():
    network = random_network(1357, nodes=5)
    assert literal.radius(network, 1.0, Disease(2, 2, 2, 2), "cb") == pytest.approx(1)
    assert epicore.threshold(network, disease=Disease(2, 2, 2, 2)).status == "no_threshold"


def test_little_happens_in_a_period():
    pair = from_records([(0, "a", "b")], directed=False)
    found = epicore.threshold(pair, disease=Disease(1e7, 1e6, 3, 2), model="ib")
    assert found.beta == pytest.approx(1e-7, rel=1e-6)


def test_the_reference_thresholds(shared):
    core = epicore.read_network(shared / "data/pernambuco/movements.csv").gscc()
    with (shared / "expected/stages.csv").open() as file:
        for row in csv.DictReader(file):
            stages = int(row["stages"]), int(row["latent_stages"] or 1)
            disease = Disease(f"{row['infectious']}d", f"{row['latent']}d", *stages)
            for model in ("ib", "cb"):
                found = epicore.threshold(core, disease=disease, model=model)
                assert found.beta == pytest.approx(float(row[model]), rel=1e-6)


@settings(max_examples=30)
@given(seeds, models)
def test_trajectories_are_those_of_the_literal_equations(seed, model):
    network, rng = random_network(seed), np.random.default_rng(seed)
    disease, beta = random_disease(seed, network), rng.choice([0.1, 0.6, 1.0])
    initial = rng.choice([0, 0.3, 1], network.n_nodes)
    path = epicore.integrate(network, beta, None, model, steps=20, initial=initial, disease=disease)
    expected = literal.trajectory(network, beta, disease, model, initial, 20)
    assert states(path) == pytest.approx(expected, abs=1e-10)
    assert path.total_exposed == pytest.approx(expected[1].sum(axis=1), abs=1e-10)


@settings(max_examples=12)
@given(seeds)
def test_the_contact_based_model_is_exact_on_trees(seed):
    rng = np.random.default_rng(seed)
    links = [(child, int(rng.integers(child))) for child in range(1, 4)]
    records = [(int(rng.integers(4)), *rng.permutation(link)) for link in links * 3]
    network = from_records(records, period=4)
    disease, initial = random_disease(seed, network, most=2), rng.choice([0, 0.4, 1], 4)
    path = epicore.integrate(network, 0.5, disease=disease, initial=initial, steps=15)
    expected = literal.exact_trajectory(network, 0.5, disease, initial, 15)
    assert states(path) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_monte_carlo_agrees_with_enumeration_on_a_loopy_network(seed):
    network, runs = random_network(seed, nodes=4, period=5, records=(14, 60)[seed % 2]), 40_000
    assert network.n_edges > 6
    disease, initial = random_disease(seed, network, most=2), np.array([1, 0, 0.3, 0])
    path = epicore.integrate(
        network, 0.1, model="mc", disease=disease, initial=initial, steps=25, runs=runs
    )
    expected = literal.exact_trajectory(network, 0.1, disease, initial, 25).clip(0, 1)
    allowed = 4.5 * np.sqrt(expected * (1 - expected) / runs) + 3 / runs
    assert (np.abs(states(path) - expected) <= allowed).all()


def test_simulation_does_not_depend_on_the_threads():
    one, two = (epicore.simulate(RING, 0.1, disease=FMD, threads=n, runs=500) for n in (1, 2))
    assert one.sizes.tolist() == two.sizes.tolist()


def test_a_quiet_period_does_not_end_an_outbreak_that_is_latent():
    chain = from_records([(0, "a", "b"), (0, "b", "c")], period=2)
    risk = epicore.node_risk(chain, 1.0, origin="a", disease=Disease(2, 9, 2, 9), runs=10)
    for model in ("cb", "ib", "mc"):
        assert risk.arrival[model] == pytest.approx([0, 11, 21])


@pytest.mark.parametrize("model", ["cb", "ib"])
def test_shares_agree_with_finite_differences_of_the_threshold(model):
    network = random_network(5, nodes=5, period=6, records=30).gscc()
    how = {
        "disease": Disease(np.linspace(6, 12, 5), 3, 2, 2),
        "model": model,
        "weighting": "linear",
    }

    def log_threshold(contact):
        weight = network.contact_weight * np.where(
            np.arange(network.n_contacts) == contact, 1.0001, 1
        )
        ends = network.contact_step, network.contact_source, network.contact_target
        edited = TemporalNetwork.from_positions(network.nodes, *ends, weight, network.period)
        return math.log(epicore.threshold(edited, **how, tolerance=1e-10).beta)

    falls = [(log_threshold(None) - log_threshold(c)) / 1e-4 for c in range(network.n_contacts)]
    assert epicore.sensitivity(network, **how).by_contact == pytest.approx(falls, abs=2e-5)


CALLS = {
    "threshold": lambda **how: epicore.threshold(RING, **how),
    "simulate": lambda **how: epicore.simulate(RING, 0.1, runs=200, **how),
    "integrate": lambda **how: epicore.integrate(RING, 0.1, origin="a", steps=9, **how),
    "outbreak_sizes": lambda **how: epicore.outbreak_sizes(RING, 0.1, runs=200, **how),
    "final_sizes": lambda **how: epicore.final_sizes(RING, 0.1, runs=200, **how),
    "node_risk": lambda **how: epicore.node_risk(RING, 0.1, origin="a", runs=200, **how),
    "vulnerability": lambda **how: epicore.vulnerability(RING, 0.1, **how),
    "sweep": lambda **how: epicore.sweep(RING, runs=100, **how),
    "plan_closures": lambda **how: epicore.plan_closures(RING, budget=1, **how),
    "holdout_plan": lambda **how: epicore.holdout_plan(RING, budget=1, **how),
    "confirm_plan": lambda **how: epicore.confirm_plan(
        RING, epicore.plan_closures(RING, 0.1, 1), runs=100, **how
    ),
    "rolling_thresholds": lambda **how: epicore.rolling_thresholds(RING, length=3, **how),
    "compare_scenario": lambda **how: epicore.compare_scenario(
        RING, measures=epicore.Detect("4d"), beta=0.1, runs=100, **how
    ),
    "verdict": lambda **how: epicore.verdict(RING, 0.1, runs=100, **how),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_disease_works_wherever_mu_does(call):
    plain = call(mu="8d").to_polars()
    assert call(disease=Disease("8d")).to_polars().equals(plain)
    assert not call(disease=FMD).to_polars().equals(plain)
    for how in ({}, {"mu": 0.1, "disease": FMD}):
        with pytest.raises(InputError, match="exactly one of mu"):
            call(**how)


def test_detection_shortens_the_infectious_period_and_keeps_the_rest():
    found = epicore.compare_scenario(RING, disease=FMD, measures=epicore.Detect("4d"))
    sooner = epicore.threshold(RING, disease=Disease(4, latent=3, stages=2))
    assert found.scenario["cb"].beta_crit == pytest.approx(sooner.beta)
    assert sooner.infectious == "4 days, after 3 days of latency"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Disease(3, stages=4), "infectious period of 3 steps is shorter than its 4 stages"),
        (lambda: Disease(9, 1, latent_stages=2), "latent period of 1 steps? is shorter than its 2"),
        (lambda: Disease(9, latent_stages=2), "latent period of 0 steps"),
        (lambda: Disease(9, latent=-1), "latent must be a duration"),
        (lambda: Disease("soon"), "infectious must be a duration"),
        (lambda: Disease(9, stages=0), "stages must be a whole number"),
        (lambda: epicore.threshold(RING, disease=Disease("9d", "12h")), "latent period of 12h"),
        (lambda: epicore.threshold(RING, disease=Disease({"a": 9})), "lacks 'b'"),
        (lambda: epicore.threshold(RING, disease=Disease(np.full(5, 0.5))), "shorter than its 1"),
        (lambda: epicore.threshold(RING, disease="28d"), "must be an epicore.Disease"),
        (lambda: epicore.threshold(random_network(1), disease=Disease("9d")), "has no unit"),
        (lambda: epicore.limits(RING, disease=FMD), "static limits know no latent period"),
        (lambda: epicore.step_propagator(RING, 0, 0.1, disease=FMD), "explicit matrices know no"),
        (lambda: epicore.period_propagator(RING, 0.1, disease=FMD), "explicit matrices know no"),
    ],
)
def test_what_cannot_be_used_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
