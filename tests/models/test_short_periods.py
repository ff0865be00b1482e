"""Infectious periods with fewer steps than the disease has stages."""

import numpy as np
import pytest

import epicore
from epicore import Detect, Disease, Holdings, InputError, TemporalNetwork
from epicore.models.disease import course_of
from epicore.network.synthetic import generate_country
from tests import literal_stages as literal
from tests.networks import from_records, random_network

FOUR = Disease(12, latent=2, stages=4)


def test_a_fixed_period_gets_its_detection_time_on_sparse_trade():
    network = generate_country(0.02).network()
    found = epicore.verdict(network, 0.3, disease=Disease("28d", stages=28), runs=100)
    days = int(found.areas["detection_steps"][0])
    safe, late = (
        epicore.threshold(network, disease=Disease(n, stages=n)) for n in (days, days + 1)
    )
    assert late.beta < 0.3 < safe.beta


def test_too_many_stages_for_the_network_are_refused_at_once():
    network = random_network(1, nodes=100, period=50, records=30_000)
    with pytest.raises(InputError, match=r"at most \d+ stages in all, not 1,000"):
        epicore.threshold(network, disease=Disease(3000, stages=1000))


@pytest.mark.parametrize(("mu", "same"), [("3d", Disease(3, 2, 3)), (0.4, Disease(2.5, 2, 2))])
def test_detection_everywhere_leaves_a_stage_for_each_step(mu, same):
    rng = np.random.default_rng(1)
    trade = TemporalNetwork.from_arrays(*rng.integers(30, size=(3, 3000)), step="1d")
    found = epicore.compare_scenario(trade, disease=FOUR, measures=Detect(mu))
    assert found.scenario["cb"].beta_crit == pytest.approx(
        epicore.threshold(trade, disease=same).beta
    )


def test_detection_at_some_holdings_leaves_the_others_their_stages(monkeypatch):
    network = random_network(2, nodes=5, period=6, records=60)
    measure = Detect(0.4, Holdings(node=network.nodes[:2].tolist()))
    found = epicore.compare_scenario(network, disease=FOUR, measures=measure, min_nodes=2)
    chance, infectious = literal.leaving(network, FOUR)
    chance[:2, 1:3], chance[:2, 3:] = 0.8, 1  # two stages, and the others pass nothing on
    silent = np.ones(chance.shape)
    silent[:2, 3:] = 0
    moved_on = literal.moved_on
    monkeypatch.setattr(literal, "leaving", lambda *_: (chance, infectious))
    for model, owner in (("cb", network.edge_source), ("ib", slice(None))):
        kept = silent[owner]
        monkeypatch.setattr(literal, "moved_on", lambda x, p, kept=kept: moved_on(x, p) * kept)
        assert found.scenario[model].beta_crit == pytest.approx(
            literal.threshold(network, FOUR, model)
        )


def test_simulation_and_the_equations_agree_on_the_shorter_period():
    steps = range(40)
    star = from_records([(t, hub, hub + "'") for t in steps for hub in "ab"], period=40)
    course = course_of(star, FOUR).found_by(np.array([1 / 3 * (n == "a") for n in star.nodes]))
    for hub, disease in (("a", Disease(3, 2, 3)), ("b", FOUR)):
        exact = epicore.integrate(star, 0.1, disease=disease, origin=hub, steps=200)
        chance = 1 - exact.susceptible[-1, star.index(hub + "'")]
        solved = epicore.integrate(star, 0.1, course, origin=hub, steps=200)
        assert 1 - solved.susceptible[-1, star.index(hub + "'")] == pytest.approx(chance)
        simulated = epicore.simulate(star, 0.1, course, runs=40_000, origin=hub)
        assert simulated.mean_size - 1 == pytest.approx(chance, abs=0.01)


def test_a_forecast_follows_detection_within_fewer_steps_than_stages():
    moves = [(t, "a", "b") for t in range(5, 40)] + [(9, "b", "early"), (13, "b", "late")]
    network = from_records(moves, period=40)
    fixed = Disease(12, stages=12)
    seen = epicore.infer(network, [("a", 4, "positive")], 1, disease=fixed, introduced=0, now=4)
    measures = {"b": Detect(1 / 5, Holdings(node="b")), "all": Detect(1 / 3)}
    ahead = epicore.forecast(seen, 20, trade="recorded", measures=measures, restricted=False)
    assert [set(cases[:, -1]) for cases in ahead.cases.values()] == [{3}, {2}, {0}]
