"""μ as a duration or a fraction, in every call that takes it."""

import pickle
import warnings
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import epicore
from epicore.network.clock import Clock
from epicore.network.reading import Doubt, Reading
from tests.networks import clique, from_records

WEEKLY = replace(from_records(clique("abcde", [0, 1])), clock=Clock(2, step_seconds=604_800))
FEW = {"runs": 20, "threads": 1}
CALLS = {
    "threshold": lambda net, mu: epicore.threshold(net, mu).beta,
    "limits": lambda net, mu: epicore.limits(net, mu),
    "spectral_radius": lambda net, mu: epicore.spectral_radius(net, "1/5", mu),
    "step_propagator": lambda net, mu: epicore.step_propagator(net, 0, 0.2, mu).sum(),
    "period_propagator": lambda net, mu: sum(epicore.period_propagator(net, 0.2, mu) @ np.ones(20)),
    "sensitivity": lambda net, mu: epicore.sensitivity(net, mu).beta,
    "plan_closures": lambda net, mu: epicore.plan_closures(net, mu, 1, compare=False).beta_crit,
    "holdout_plan": lambda net, mu: epicore.holdout_plan(net, mu, 1),
    "confirm_plan": lambda net, mu: epicore.confirm_plan(
        net, epicore.plan_closures(WEEKLY, 0.25, 1), mu, **FEW
    ),
    "rolling_thresholds": lambda net, mu: epicore.rolling_thresholds(net, mu, net.period),
    "compare_scenario": lambda net, mu: epicore.compare_scenario(net, mu, []).baseline,
    "detect": lambda net, mu: epicore.compare_scenario(net, "99w", epicore.Detect(mu)).mu.tolist(),
    "simulate": lambda net, mu: epicore.simulate(net, 0.2, mu, **FEW).sizes.tolist(),
    "sweep": lambda net, mu: epicore.sweep(net, mu, **FEW).to_polars().rows(),
    "integrate": lambda net, mu: epicore.integrate(net, 0.2, mu, "cb", "a", 3).infected.tolist(),
    "outbreak_sizes": lambda net, mu: list(epicore.outbreak_sizes(net, 0.2, mu, **FEW).mean),
    "final_sizes": lambda net, mu: epicore.final_sizes(net, 0.2, mu, **FEW).to_polars().rows(),
    "node_risk": lambda net, mu: epicore.node_risk(net, 0.2, mu, "a", **FEW).to_polars().rows(),
    "vulnerability": lambda net, mu: epicore.vulnerability(net, "1/5", mu).values.tolist(),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_duration_and_a_fraction_give_what_the_number_gives(call):
    assert call(WEEKLY, "28d") == call(WEEKLY, "1/4") == call(WEEKLY, 0.25)


def test_each_node_may_have_its_own_spelling():
    given = {"a": "28d", "b": timedelta(14), "c": "1/4", "d": 0.5, "e": "28d"}
    found = epicore.threshold(WEEKLY, given)
    assert found == epicore.threshold(WEEKLY, np.array([0.25, 0.5, 0.25, 0.5, 0.25]))
    assert found.infectious == "14 days to 28 days"
    days = np.full(5, 28, "timedelta64[D]").astype("timedelta64[ns]")
    assert epicore.threshold(WEEKLY, days) == epicore.threshold(WEEKLY, 0.25)


def test_a_duration_needs_the_length_of_a_step():
    with pytest.raises(epicore.InputError, match="unit of the data's time is not known"):
        epicore.threshold(from_records(clique("abc", [0])), "28d")


HUB = Doubt("placeholder", "A hub looks like a placeholder.")
SECONDS = replace(
    from_records(clique("abcde", [0, 200]), period=400),
    clock=Clock(400, step_seconds=1),
    reading=Reading(doubts=(HUB,), grid=20),
)


@pytest.mark.parametrize("name", ["threshold", "sweep", "holdout_plan", "detect", "simulate"])
def test_a_doubtful_step_warns_the_caller_once(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CALLS[name](SECONDS, "10s")
        assert caught == []
        CALLS[name](SECONDS, "1/10")
    assert [(w.category, w.filename) for w in caught] == [(epicore.DoubtWarning, __file__)]


def test_a_doubtful_step_warns_also_where_it_leaves_nothing_to_close():
    with pytest.warns(epicore.DoubtWarning), pytest.raises(epicore.NoThreshold) as refused:
        epicore.plan_closures(SECONDS, 0.5, 1)
    assert "It could spread if a case stayed undetected" in refused.value.threshold.outlook


def test_a_threshold_carries_its_meaning_and_doubts():
    with pytest.warns(epicore.DoubtWarning, match="grid of 20"):
        found = epicore.threshold(SECONDS, 0.1)
    assert found.infectious == "10 seconds"
    assert [doubt.kind for doubt in found.doubts] == ["placeholder", "step"]
    assert epicore.threshold(SECONDS, "10s").doubts == (HUB,)
    assert found.to_polars().columns == ["beta", "status", "model", "reason", "passes"]


def test_no_threshold_has_an_outlook_that_a_pickle_does_not_wait_for():
    pair = replace(from_records(clique("ab", [0]), period=10), clock=Clock(10, step_seconds=86_400))
    found = epicore.threshold(pair, "2d", "ib")
    assert b"TemporalNetwork" not in pickle.dumps(found)
    assert pickle.loads(pickle.dumps(found)) == found
    # At β = 1 the radius is (1 − μ)⁹·(2 − μ), which is 1 at μ = 1/14.2.
    assert "undetected for more than 14.2 days" in found.outlook
    assert pickle.loads(pickle.dumps(found)).outlook == found.outlook
    assert epicore.threshold(WEEKLY, "28d").outlook is None
