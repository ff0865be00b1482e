"""Choosing sentinels, against literal outbreaks, enumeration and cases known by hand."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import epicore
from epicore import Disease, InputError, TemporalNetwork
from epicore.models.epidemic import Epidemic
from epicore.models.outbreaks.monte_carlo import Sampling
from epicore.models.surveillance.cover import Cover, best_list, greedy
from epicore.models.surveillance.detections import AIMS, Detections, Surveillance
from epicore.models.surveillance.scores import chance_benefits, list_benefits
from epicore.models.surveillance.sentinels import choose_sentinels
from tests import literal_sentinels as literal

MEASURES = ("found", "unnoticed_steps", "unnoticed_size")
PAIR = TemporalNetwork.from_arrays([0], "a", "b", step="1d")


def trade(n=120, contacts=900, period=40, seed=3):
    """Two groups with hubs, so that the busiest holdings find the same outbreaks."""
    rng = np.random.default_rng(seed)
    group = (rng.random(contacts) < 0.3) * (n // 2)
    source, target = group + (n // 2 * rng.random((2, contacts)) ** 2).astype(int)
    steps, weights = rng.integers(period, size=contacts), rng.integers(1, 4, contacts)
    keep = source != target
    return TemporalNetwork.from_arrays(steps[keep], source[keep], target[keep], weights[keep])


def whole(chosen, strategy="chosen", trial="fresh"):
    rows = chosen.scores.filter(trial=trial, strategy=strategy, sentinels=len(chosen.nodes))
    return rows.row(0, named=True)


def sampled_detections(n=9):
    network = trade(n + 1, 60, 10)
    everyone, sampling = np.ones(n + 1, bool), Sampling(150, 1, 1)
    plan = Surveillance(Epidemic.of(network, 0.2), 0.1, 12, 2, 3, 0.7, everyone, sampling, 1e6)
    detections = plan.detections(network, "test")
    assert len(set(detections.outbreak)) < detections.outbreaks  # some outbreaks cannot be found
    return detections


def literal_worth(detections, aim, nodes):
    best = np.zeros(detections.outbreaks)
    for outbreak, node, step, size in zip(
        detections.outbreak, detections.node, detections.step, detections.size, strict=True
    ):
        if node in nodes:
            worth = {"often": 1, "soon": 12 - step, "small": detections.final_size[outbreak] - size}
            best[outbreak] = max(best[outbreak], worth[aim])
    return best


@pytest.mark.parametrize("aim", AIMS)
def test_gains_stay_exact_as_holdings_come_and_go(aim):
    detections, chosen = sampled_detections(), set()
    cover = Cover(detections, aim)
    for node in np.random.default_rng(1).integers(detections.n_nodes, size=25).tolist():
        (cover.remove if node in chosen else cover.add)(node)
        chosen ^= {node}
        worth = [
            literal_worth(detections, aim, chosen | {i}).sum() for i in range(detections.n_nodes)
        ]
        assert (
            cover.gain.tolist() == (worth - literal_worth(detections, aim, chosen).sum()).tolist()
        )


def test_chance_is_the_mean_of_all_lists():
    detections = sampled_detections()
    lengths = [1, 3, detections.n_nodes]
    for length, mean in zip(
        lengths, chance_benefits(detections, detections.n_nodes, lengths), strict=True
    ):
        lists = list(combinations(range(detections.n_nodes), length))
        for aim in AIMS:
            every = [literal_worth(detections, aim, nodes) for nodes in lists]
            np.testing.assert_allclose(mean[aim], np.mean(every, axis=0))
            [first] = list_benefits(detections, np.array(lists[0]), [length])
            assert first[aim].tolist() == every[0].tolist()


def test_an_exchange_undoes_a_greedy_first_choice():
    """Holding 0 is in four of six outbreaks, but 1 and 2 together are in all."""
    outbreak, node = (
        np.array([0, 0, 1, 1, 2, 3, 3, 4, 4, 5]),
        np.array([0, 1, 0, 1, 1, 0, 2, 0, 2, 2]),
    )
    detections = Detections(3, 5, 1.0, np.full(6, 2), outbreak, node, 0 * node, 0 * node + 1)
    assert greedy(Cover(detections, "often"), 2, np.ones(3, bool))[0] == 0
    assert sorted(best_list(detections, "often", 2, np.ones(3, bool))) == [1, 2]


@pytest.fixture(scope="module")
def fresh():
    return literal.outbreaks(trade(), 0.1, 0.1, 30, 8000, seed=2)


def test_it_does_at_least_as_well_as_plain_greedy_cover_on_fresh_outbreaks(fresh):
    plain = literal.greedy_cover(literal.outbreaks(trade(), 0.1, 0.1, 30, 2000, seed=1), 15)
    chosen = choose_sentinels(trade(), 0.1, 0.1, 15, 30, runs=50_000, holdout=False)
    ours, theirs = (
        np.mean(literal.scores(fresh, each, 30), 0)[0] for each in (chosen.nodes, plain)
    )
    assert len(plain) == len(set(chosen.nodes)) == 15
    assert 1 > ours >= theirs


def test_each_aim_wins_its_own_measure_and_the_scores_are_those_of_literal_outbreaks(fresh):
    means = []
    for aim in AIMS:
        chosen = choose_sentinels(trade(), 0.1, 0.1, 4, 30, aim=aim, runs=30_000, holdout=False)
        rows, own = np.array(literal.scores(fresh, chosen.nodes, 30)), whole(chosen)
        for name, values in zip(MEASURES, rows.T, strict=True):
            error = np.hypot(own[f"{name}_error"], values.std() / np.sqrt(len(values)))
            assert abs(own[name] - values.mean()) < 4 * error
            assert own[f"{name}_error"] == pytest.approx(
                values.std() / own["runs"] ** 0.5, rel=0.15
            )
            assert chosen.to_polars()[name][-1] == pytest.approx(own[name])
        assert f"{own['found']:.1%} of the outbreaks" in chosen.comparisons[0]
        means.append(rows.mean(axis=0) * [-1, 1, 1])
    assert (np.diag(means) == np.min(means, axis=0)).all()
    assert len(np.unique(means, axis=0)) > 1


@pytest.mark.parametrize(
    ("options", "found", "unnoticed"),
    [
        ({"disease": Disease(4, stages=4)}, 1, 1),
        ({"disease": Disease(4, stages=4), "every": "8d"}, 0.5, (2.5 + 20) / 2),
        ({"disease": Disease(2, stages=2), "sensitivity": 0.5}, 0.75, 0.5 + 0.5 + 20 / 4),
        ({"disease": Disease(4, "3d", 4, 3)}, 1, 7),
        ({"disease": Disease(4, "3d", 4, 3), "every": 20}, 0.2, 0.2 * 8.5 + 0.8 * 20),
    ],
)
def test_a_sample_finds_only_an_infectious_holding_and_only_when_it_is_taken(
    options, found, unnoticed
):
    own = whole(choose_sentinels(PAIR, 1, horizon="20d", candidates="b", runs=40_000, **options))
    assert own["found"] == pytest.approx(found, abs=4 * own["found_error"])
    assert own["unnoticed_steps"] == pytest.approx(unnoticed, abs=4 * own["unnoticed_steps_error"])


def test_introductions_that_stay_at_their_origin_count_only_on_request():
    spreading, every = (
        choose_sentinels(PAIR, 0.4, 1, 1, candidates="b", min_size=size, runs=20_000)
        for size in (2, 1)
    )
    assert (spreading.found, every.counted_share) == (1, 1)
    assert spreading.counted_share == pytest.approx(0.2, abs=0.015)
    assert every.found == pytest.approx(0.7, abs=0.03)


def test_the_later_trial_knows_nothing_of_the_second_half():
    """Trade goes to one dealer in the first half, and to another in the second."""
    farms = [f"farm {i}" for i in range(10)]
    net = TemporalNetwork.from_arrays(
        [0] * 5 + [1] * 10, farms[:5] + farms, ["old"] * 5 + ["new"] * 10
    )
    chosen = choose_sentinels(net, 1, 1, 1, 1, runs=2000)
    assert chosen.nodes == ("new",)
    later = {name: whole(chosen, name, "later")["found"] for name in chosen.scores["strategy"]}
    assert later == pytest.approx({"chosen": 0, "in-degree": 0, "volume": 0, "random": 2 / 12})
    assert "by in-degree does as well" in chosen.comparisons[0]


def test_it_says_when_it_beats_the_rankings_and_when_it_has_too_few_outbreaks():
    """The two largest dealers share their suppliers, so the second finds nothing new."""
    sources, targets = [*"abcd" * 2, *"efg"], [*"XXXXYYYY", *"ZZZ"]
    net = TemporalNetwork.from_arrays([0] * 11, sources, targets)
    good = choose_sentinels(net, 1, 1, 2, runs=2000)
    assert (good.nodes[1], good.found) == ("Z", 1)
    assert whole(good, "in-degree")["found"] == pytest.approx(4 / 7, abs=0.01)
    assert "does better than either simple ranking" in good.comparisons[0]
    assert not any("more runs" in note for note in good.notes)

    poor = choose_sentinels(trade(), 0.1, 0.1, 12, 30, runs=12)
    assert "on 12 simulated ones" in poor.setting
    assert poor.comparisons[0].endswith(("by in-degree does better.", "by volume does better."))
    assert "more runs would give a better list" in poor.describe()
    assert "add nothing to the aim" in poor.describe()


def test_it_warns_of_sentinels_from_which_nothing_moves_on():
    sender, receiver = (choose_sentinels(PAIR, 1, 1, 1, candidates=x, runs=10) for x in "ab")
    assert "1 holding from which nothing moves on" in receiver.describe()
    assert "nothing moves on" not in sender.describe()


def test_the_result_depends_on_the_seed_and_not_on_the_threads():
    one, two, other = (
        choose_sentinels(trade(), 0.1, 0.1, 5, every=3, sensitivity=0.8, runs=5000, **options)
        for options in ({"threads": 1}, {"threads": 3}, {"seed": 2})
    )
    assert_frame_equal(one.scores, two.scores)
    assert one.nodes == two.nodes
    assert not one.scores.equals(other.scores)


def test_every_list_keeps_to_the_holdings_that_may_be_chosen():
    chosen = choose_sentinels(trade(), 0.1, 0.1, 9, candidates=[5, 6, 7, 8], exclude=8, runs=2000)
    assert sorted(chosen.nodes) == [5, 6, 7]
    assert "Only 3 holdings may be chosen" in chosen.notes[0]
    assert chosen.scores.filter(sentinels=3).select(pl.col("behind").abs().max()).item() < 1e-12


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"beta": 0}, "no outbreak to find"),
        ({"candidates": "z"}, "'z'"),
        ({"candidates": []}, "No holding may be chosen"),
        ({"sensitivity": 0}, "sensitivity must be"),
        ({"every": 10**30}, "every must be at most"),
        ({"every": "36h"}, "whole number"),
        ({"candidates": "b", "mu": None, "disease": Disease(2, 1), "horizon": 2}, "No sample"),
    ],
)
def test_what_cannot_be_answered_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        choose_sentinels(PAIR, **{"beta": 1, "mu": 0.5, "runs": 100} | options)


def test_the_plot_shows_the_aims_measure_in_the_trial_that_is_asked_for():
    chosen = choose_sentinels(trade(), 0.1, 0.1, 3, aim="soon", runs=1000)
    curve = epicore.plot(chosen, "later").axes[0].lines[0].get_ydata()
    assert list(curve) == list(chosen.scores.filter(trial="later", strategy="chosen")[MEASURES[1]])
    with pytest.raises(InputError, match="not tried on a later period"):
        epicore.plot(choose_sentinels(PAIR, 1, 1, runs=10), "later")
