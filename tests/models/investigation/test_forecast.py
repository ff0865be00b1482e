"""The drawn states and the forecast, against literal simulations that agree with the tests."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from epicore import Close, Detect, Disease, Holdings, InputError, Reduce, TemporalNetwork
from epicore.models.control.measures import Stop
from epicore.models.investigation.forecast import forecast, standard_measures
from epicore.models.investigation.inference import infer
from epicore.models.investigation.states import draw_states
from epicore.models.investigation.visits import visiting_list
from tests.literal_outbreaks import advanced, states_given
from tests.networks import from_records, random_network

DISEASES = [
    Disease(6),
    Disease(6, latent=2),
    Disease(6, latent=3, stages=3, latent_stages=2),
    Disease(5, latent=2, stages=5, latent_stages=2),
]
# The positive r may have infected a hub, which supplies ten holdings that each sell on after now.
BRANCH = from_records(
    [(3, "r", "hub", 1)]
    + [(6 + i % 2, "hub", f"b{i}", 4) for i in range(10)]
    + [(8 + i % 6, f"b{i}", f"c{i}", 4) for i in range(10)]
    + [(9, "r", "late", 4), (12, "c0", "d", 4)],
    start="2024-03-01",
    step="1d",
)
POSITIVE = [("r", 3, "positive")]
REGIONS = {label: "north" if label.startswith("b") else "south" for label in BRANCH.nodes}


def branch(beta=0.5, disease=DISEASES[0], **options):
    return infer(BRANCH, POSITIVE, beta, disease=disease, introduced=(0, 0), now=8, **options)


@pytest.mark.parametrize("disease", DISEASES)
def test_the_draws_keep_each_holdings_probabilities(disease):
    network = random_network(3, nodes=12, period=12, records=80)
    results = [(0, 8, "positive"), (5, 9, "negative")]
    seen = infer(network, results, (0.05, 0.5), disease=disease, introduced=(0, 3), now=11)
    runs, course = 2000, seen.course
    states = draw_states(seen, runs, np.random.default_rng(1))
    assert len(set(zip(states.run, states.node, strict=True))) == len(states.run)
    assert ((seen.infected > 0.1) & (seen.infected < 0.9)).sum() >= 3
    for expected, stages in (
        (seen.infected, range(course.all_stages + 1)),
        (seen.infectious, range(course.latent_stages, course.all_stages)),
        (seen.latent, range(course.latent_stages)),
    ):
        drawn = np.bincount(states.node[np.isin(states.stage, stages)], minlength=12)
        assert drawn == pytest.approx(expected * runs, abs=2)
    drawn = np.bincount(states.beta, minlength=len(seen.betas))
    assert drawn == pytest.approx(seen.beta_weights * runs, abs=1)


def test_a_branch_is_infected_together_and_from_one_origin():
    chains = from_records([(1, "a", "b"), (2, "b", "x"), (1, "c", "d"), (2, "d", "x")])
    seen = infer(chains, [("x", 3, "positive")], 1.0, 1e-9, introduced=(0, 0), now=3)
    states = draw_states(seen, 1000, np.random.default_rng(1))
    outbreaks = ["".join(chains.nodes[states.node[states.run == run]]) for run in range(1000)]
    assert seen.origin.min() > 0.15
    for chain, origin in zip(("abx", "bx", "cdx", "dx", "x"), seen.origin, strict=True):
        assert outbreaks.count(chain) == pytest.approx(1000 * origin, abs=5)


@pytest.mark.parametrize("disease", DISEASES)
def test_the_forecast_has_the_distribution_of_literal_outbreaks(disease):
    seen, rng = branch(disease=disease), np.random.default_rng(2)
    ahead = forecast(seen, 6, trade="recorded", restricted=False, runs=10_000)
    before, _ = states_given(BRANCH, BRANCH.index("r"), 8, 0.5, seen.course, 20_000, rng, POSITIVE)
    after = advanced(before, BRANCH, range(8, 14), 0.5, seen.course, rng)
    new, ours = ((after >= 0) & (before < 0)).sum(axis=1), ahead.cases["no measures"][:, -1]
    assert new.mean() > 1
    assert ours.mean() == pytest.approx(new.mean(), rel=0.05)
    assert ours.std() == pytest.approx(new.std(), rel=0.05)
    hidden = (before >= 0).sum(axis=1) - 1
    assert ahead.undetected.mean == pytest.approx(hidden.mean(), rel=0.03)
    assert ahead.undetected[1:] == tuple(np.quantile(hidden, [0.05, 0.95]))


@pytest.mark.parametrize("weighting", ["compound", "linear", "none"])
@pytest.mark.parametrize("disease", [*DISEASES[::2], Disease(np.linspace(2, 9, 12), stages=2)])
def test_spread_on_a_network_with_loops_equals_the_literal_one(disease, weighting):
    network, rng = random_network(5, nodes=12, period=14, records=110), np.random.default_rng(3)
    options = {"disease": disease, "introduced": (0, 0), "now": 0, "weighting": weighting}
    seen = infer(network, [(0, 0, "negative")], 0.2, **options)
    ours = forecast(seen, 14, trade="recorded", runs=10_000).cases["no measures"]
    state, _ = states_given(network, None, 0, 0.2, seen.course, 10_000, rng, [(0, 0, "negative")])
    for step in (7, 14):
        state = advanced(state, network, range(step - 7, step), 0.2, seen.course, rng, weighting)
        new = (state >= 0).sum(axis=1) - 1
        assert ours[:, step].mean() == pytest.approx(new.mean(), abs=6 * new.std() / 100)


def test_a_range_of_beta_widens_the_forecast():
    star = from_records([(2, "r", f"b{i}") for i in range(100)], period=4)
    seen = infer(star, [("r", 1, "positive")], (0.1, 0.9), 1e-9, introduced=(0, 0), now=2)
    ours = forecast(seen, 2, trade="recorded", restricted=False).cases["no measures"][:, -1]
    spread = np.cov(seen.betas, aweights=seen.beta_weights, ddof=0)
    binomial = seen.beta_weights @ (seen.betas * (1 - seen.betas))
    assert ours.var() == pytest.approx(100**2 * spread + 100 * binomial, rel=0.1)


def test_positives_are_restricted_unless_they_are_said_to_trade():
    held, free = (forecast(branch(), 6, trade="recorded", restricted=r) for r in (True, False))
    assert held.trade.endswith("is under restriction, and nothing moves on or off.")
    assert free.trade.endswith("goes on trading.")
    more = (free.cases["no measures"] - held.cases["no measures"])[:, -1]
    assert set(more) == {0, 1}
    assert more.mean() == pytest.approx((5 / 6) ** 6 * (1 - 0.5**4), abs=0.05)


def test_scenarios_share_their_luck_and_a_stop_ends():
    measures = {
        "same": Reduce(1),
        "stop": Stop("2024-03-10", "48h"),
        "by step": [Stop(9, 2)],
        "closed": Close(Holdings(region="north")),
        "found": Detect("1d"),
    }
    ahead = forecast(branch(), 6, trade="recorded", measures=measures, regions=REGIONS)
    new = {name: np.diff(cases) for name, cases in ahead.cases.items()}
    assert np.array_equal(new["same"], new["no measures"])
    assert np.array_equal(new["stop"], new["by step"])
    assert new["no measures"].any(axis=0).all()
    assert np.array_equal(new["stop"], new["no measures"] * [1, 0, 0, 1, 1, 1])
    assert np.array_equal(new["found"], new["no measures"] * [1, 0, 0, 0, 0, 0])
    assert not new["closed"].any()
    rows = {row["scenario"]: row for row in ahead.summary().to_dicts()}
    assert list(rows) == ["no measures", *measures]
    assert rows["stop"]["trade_lost"] == pytest.approx(4 / 11)
    assert "from 2024-03-10 to 2024-03-11" in rows["stop"]["description"]
    assert rows["closed"]["prevented"] == rows["no measures"]["mean"] > 0
    course = ahead.to_polars().filter(scenario="stop")
    assert course.row(0) == ("stop", 8, date(2024, 3, 9), 0, 0, 0, 0)
    assert course.row(-1)[3:] == tuple(rows["stop"][k] for k in ("mean", "median", "low", "high"))


def test_mixed_trade_gives_each_period_its_share_of_the_runs():
    sales = from_records([(0, "r", "a"), (1, "a", "b"), (1, "a", "c"), (3, "a", "d")], period=4)
    results = [("r", 0, "positive"), *((label, 4, "negative") for label in "bcd")]
    seen = infer(sales, [*results, ("a", 4, "positive")], 0.5, 1e-9, introduced=(0, 0), now=4)
    seen = replace(seen, betas=np.ones(1))
    ahead = forecast(seen, 2, restricted=False, measures={"a": Close(Holdings(node="d"))})
    assert np.bincount(ahead.cases["no measures"][:, -1]).tolist() == [0, 500, 500]
    assert ahead.trade_lost["a"] == 0.5
    unconfirmed = replace(seen, positive=sales.nodes == "r")
    assert visiting_list(unconfirmed, 2).prevented[0] == pytest.approx(1.5)


def test_a_stop_may_lie_after_the_records():
    seen = infer(BRANCH, POSITIVE, 0.5, 0.1, introduced=(0, 0), now=BRANCH.period)
    stops = {"all": Stop("2024-03-15", "7d"), "brief": Stop("2024-03-16", "72h")}
    rows = forecast(seen, "7d", measures=stops).summary()
    assert rows["mean"][0] > rows["mean"][1] == 0
    assert rows["description"][2].endswith("for 3 days, from 2024-03-16 to 2024-03-18.")


def test_the_standard_measures():
    seen = branch()
    visits = visiting_list(seen, 6, trade="recorded")
    measures = standard_measures(visits, start="2024-03-10", regions="north", closed=4)
    assert measures == {
        "stop everywhere for 3 days": [Stop(9, 3)],
        "stop in 1 region for 5 days": [Stop(9, 5, Holdings(region=["north"]))],
        "close the first 4 holdings of the list": [
            Stop(9, 5, Holdings(node=list(visits.nodes[:4])))
        ],
    }
    ahead = forecast(seen, 6, trade="recorded", measures=measures, regions=REGIONS)
    assert (ahead.summary()["prevented"][1:] > 0).all()
    with pytest.raises(InputError, match="region 'west'"):
        forecast(seen, 6, measures=standard_measures(visits, regions="west"), regions=REGIONS)
    for options in ({"start": 7}, {"regional": "2d"}, {"closed": -1}, {"standstill": "5h"}):
        with pytest.raises(InputError):
            standard_measures(visits, **options)


def test_the_seed_decides_the_result():
    first, same, other = (forecast(branch(), 6, trade="recorded", seed=s) for s in (1, 1, 2))
    assert first.to_polars().equals(same.to_polars())
    assert not first.to_polars().equals(other.to_polars())


def test_doubts_stand_beside_the_numbers():
    seen = replace(branch(), converged=False, notes=("It has not converged.",))
    for result in (forecast(seen, 6), visiting_list(seen, 6)):
        assert result.notes[0] == "It has not converged."
        assert "converged=False" in repr(result)


def test_the_forecast_says_what_its_interval_leaves_out():
    seen = branch()
    assert forecast(seen, 6, trade="recorded").notes == seen.notes
    assert "one period" in forecast(seen, 6, trade="latest").notes[-1]
    apart = from_records([(step, *pair) for step in range(4) for pair in ("ab", "cd", "ef")])
    seen = infer(apart, [("b", 3, "positive"), ("d", 3, "positive")], 0.5, 0.1, now=4)
    assert seen.introductions == 2
    [note] = forecast(seen, 2).notes[len(seen.notes) :]
    assert "only spread by movements" in note


def test_a_future_without_trade_is_pointed_out():
    pair = TemporalNetwork.from_arrays([0], "a", "b", period=9)
    seen = infer(pair, [("a", 0, "positive")], 0.5, 0.1, introduced=(0, 0), now=8)
    ahead = forecast(seen, 3)
    assert ahead.summary()["high"].to_list() == [0]
    assert "no movement" in ahead.notes[-1]
    assert ahead.to_polars().columns == ["scenario", "step", "mean", "median", "low", "high"]
    assert visiting_list(seen, 3).prevented.tolist() == [0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"seen": BRANCH}, "result of infer"),
        ({"measures": [Stop(8, 1)]}, "name each scenario"),
        ({"measures": {"no measures": Stop(8, 1)}}, "another name"),
        ({"measures": {"early": Stop("2024-03-06", "72h")}}, "forecast runs from 2024-03-09"),
        ({"measures": {"late": Stop(14, 1)}}, "would stop nothing"),
        ({"measures": {"odd": "72h"}}, "A measure is"),
        ({"restricted": "no"}, "restricted"),
        ({"runs": 0}, "runs"),
    ],
)
def test_what_cannot_be_used_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        forecast(**{"seen": branch(), "horizon": 6} | options)
