"""What `infer` answers to awkward results, and its tables."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from benchmarks.investigations import active, recorded, simulated
from epicore import Disease, InputError, TemporalNetwork, infer, integrate
from epicore.models.investigation import propagation, settling
from epicore.network.synthetic import generate_country

# a → b → c and x → y, with a second movement from a to b, in 60 days.
TWO_CHAINS = TemporalNetwork.from_arrays(
    [2, 3, 5, 6],
    "aaxb",
    "bbyc",
    weight=[1, 9, 1, 1],
    period=60,
    start="2024-01-01",
    step="1d",
)


def investigate(*tests, beta=0.3, **options):
    return infer(
        TWO_CHAINS, tests, beta, **({} if "disease" in options else {"mu": "20d"}) | options
    )


def by_label(seen, name):
    return dict(zip(seen.network.nodes.tolist(), getattr(seen, name), strict=True))


def says(seen, words):
    return any(words in note for note in seen.notes)


@pytest.fixture(scope="module")
def among_markets():
    """Markets and dealers trade in short loops, on which plain sweeps never settle."""
    network = active(generate_country(0.02).network().during(0, 90))
    return simulated(network, 0.1, 1 / 28, np.random.default_rng(3), 10, 60, 100)


def test_the_source_of_a_positive_is_the_larger_movement():
    seen = investigate(("a", "2024-01-02", "positive"), ("b", "2024-01-09", "positive"))
    origin, case = seen.sources().rows(named=True)
    assert (origin["source"], origin["outside"]) == (None, pytest.approx(1))
    assert (case["source"], case["time"], case["weight"]) == ("a", date(2024, 1, 4), 9)
    first, second = 0.3, 0.7 * 0.95 * (1 - 0.7**9) / 0.95  # the later case has lasted a day less
    assert case["probability"] == pytest.approx(second / (first + second))
    assert case["source_probability"] == pytest.approx(1)
    assert seen.chains().select("source", "target").rows() == [("a", "b"), ("b", "c")]
    assert seen.chains(0.5).height == 1
    assert seen.origins().select("node", "probability").row(0) == ("a", pytest.approx(1))
    assert seen.movements("x").select("infected", "source", "step").row(0) == (0, None, None)
    regions = seen.undetected({"a": "north", "b": "north", "c": "south"})
    assert regions.select("region", "infected").rows() == [("south", pytest.approx(0.3)), (None, 0)]


def test_positives_that_no_chain_joins_are_separate_introductions():
    seen = investigate(("c", 10, "positive"), ("y", 10, "positive"))
    assert (seen.introductions, seen.converged) == (2, True)
    assert says(seen, "2 separate introductions")
    origin = by_label(seen, "origin")
    assert origin["x"] + origin["y"] == pytest.approx(1, abs=0.15)
    assert seen.origin.sum() == pytest.approx(2, abs=0.01)
    assert np.isfinite(seen.to_polars().select(pl.selectors.float()).to_numpy()).all()


def test_a_chain_that_is_all_but_impossible_is_not_forced():
    seen = investigate(("a", 1, "positive"), ("b", 8, "positive"), beta=1e-9, introduced=(0, 8))
    assert seen.introductions == 2
    assert says(seen, "No plausible chain")
    assert seen.sources()["source"].to_list() == [None, None]


def test_a_case_that_the_window_cannot_explain_came_by_another_route():
    fixed = Disease(5, stages=5)
    seen = investigate(("a", 1, "positive"), ("y", 40, "positive"), disease=fixed)
    assert by_label(seen, "outside")["y"] == pytest.approx(1)
    assert by_label(seen, "origin")["y"] == 0
    assert says(seen, "1 positive holding was probably infected by another route")


def test_a_positive_that_is_taken_for_a_false_alarm_is_pointed_out():
    confirmed = ("c", 10, "positive", "virus", 1, 1)
    seen = investigate(confirmed, ("y", 10, "positive"), specificity=0.95)
    assert by_label(seen, "infected")["y"] < 0.5
    assert says(seen, "1 positive holding was taken as more likely a false alarm")


def test_without_a_positive_it_says_that_nothing_shows_an_outbreak():
    seen = investigate(("b", 50, "negative"))
    assert says(seen, "No result is positive")
    assert seen.origin.sum() == pytest.approx(1)
    assert seen.sources().is_empty()


def test_the_dates_that_were_assumed_are_stated():
    early, late = (investigate(("b", step, "positive")) for step in (8, 45))
    assert (early.introduced, early.now, late.now) == ((0, 8), 9, 60)
    assert says(early, "between 2024-01-01 and 2024-01-09")
    assert says(early, "Now is taken as 2024-01-10")
    assert says(investigate(("b", "2024-03-10", "positive")), "The records end on 2024-02-29")
    assert says(
        investigate(("a", 0, "negative"), ("b", 8, "positive"), introduced=1), "There is 1."
    )


def test_a_range_that_is_too_low_is_doubted():
    star = TemporalNetwork.from_arrays([0] * 9, [0] * 9, range(1, 10))
    seen = infer(star, [(leaf, 1, "positive") for leaf in range(1, 10)], (0.5, 0.9), 0.1)
    assert says(seen, "the high end")


def test_frames_give_the_answer_of_a_list():
    rows = [
        ("b", date(2024, 1, 9), "positive", "antibody", 0.8),
        ("c", date(2024, 1, 9), "negative", "virus", None),
    ]
    names = ["holding", "date", "result", "kind", "sensitivity"]
    expected = investigate(*rows, sensitivity=0.7).infected
    for frame in pl.DataFrame(rows, names, orient="row"), pd.DataFrame(rows, columns=names):
        assert_allclose(infer(TWO_CHAINS, frame, 0.3, "20d", sensitivity=0.7).infected, expected)


@pytest.mark.parametrize(
    ("tests", "options", "words"),
    [
        ([("q", 1, "positive")], {}, "'q'"),
        ([("q", 1, "positive"), ("r", 1, "positive")], {}, "2 tested holdings are not in"),
        ([("a", "2023-12-31", "positive")], {}, "outside the records, which cover 2024-01-01 to"),
        ([("a", "2024-06-01", "positive")], {}, "up to 30 days later"),
        ([("a", 1, "unclear")], {}, '"positive" or "negative"'),
        ([("a", 9, "positive")], {"now": 5}, "after now"),
        ([("a", 1, "positive")], {"introduced": (3, 5)}, "before the disease can have come in"),
        ([("a", 9, "positive")], {"introduced": (5, 3)}, "before it begins"),
        ([("a", 9, "positive")], {"beta": (0.5, 0.1)}, "low end"),
        ([("a", 9, "positive")], {"sensitivity": 0.3, "specificity": 0.3}, "worse than chance"),
        ([("a", 9, "positive"), ("a", 9, "negative")], {}, "'a' cannot all be right"),
        ([("a", 3, "positive"), ("a", 5, "negative"), ("a", 7, "positive")], {}, "negative on"),
        ([("a", 3, "positive"), ("a", 3, "negative", "antibody")], {}, "take time to appear"),
        ([("a", 0, "positive")], {"disease": Disease(9, 3)}, "need to begin earlier"),
    ],
)
def test_what_cannot_be_right_is_refused_with_its_cause(tests, options, words):
    with pytest.raises(InputError, match=words):
        investigate(*tests, **options)


def test_without_results_a_large_network_has_the_cb_marginals(among_markets, monkeypatch):
    monkeypatch.setattr(settling, "_TOLERANCE", 1e-8)
    network = among_markets.network
    seen = infer(network, [], 0.1, 1 / 28, introduced=0)
    initial = np.full(network.n_nodes, 1 / network.n_nodes)
    path = integrate(network, 0.1, 1 / 28, initial=initial, steps=network.period)
    assert_allclose(seen.infected, 1 - path.susceptible[-1], atol=1e-7)


def test_loops_among_markets_settle_only_with_acceleration(among_markets, monkeypatch):
    seen = among_markets.infer()
    assert (seen.converged, seen.introductions) == (True, 1)
    assert says(seen, "set noticed")
    monkeypatch.setattr(settling, "_PLAIN_SWEEPS", 1000)
    rough = among_markets.infer()
    assert not rough.converged
    assert says(rough, "has not converged")


def test_settling_the_contacts_that_lead_to_results_first_changes_nothing(
    among_markets, monkeypatch
):
    monkeypatch.setattr(settling, "_TOLERANCE", 1e-6)
    at_once = among_markets.infer()
    monkeypatch.setattr(propagation, "_LARGE", 0)
    in_two = among_markets.infer()
    for name in ("infected", "origin", "transmitted"):
        assert_allclose(getattr(in_two, name), getattr(at_once, name), atol=1e-4)


def test_tuned_origins_are_close_to_one_origin_at_a_time(monkeypatch):
    tests = ("b", 9, "positive"), ("c", 9, "positive")
    exact = investigate(*tests, beta=(0.01, 0.9))
    monkeypatch.setattr(propagation, "_EACH_ORIGIN", 0)
    tuned = investigate(*tests, beta=(0.01, 0.9))
    assert 0 < np.abs(tuned.infected - exact.infected).max() < 0.1
    assert tuned.beta == pytest.approx(exact.beta, rel=0.2)


@pytest.mark.slow
def test_the_recorded_investigations_score_as_well_as_sib(shared):
    for entry, cases in recorded(shared):
        answers = [case.infer() for case in cases]
        scores = [c.scores(a.infected, a.origin) for c, a in zip(cases, answers, strict=True)]
        precision, error, _ = np.nanmean(scores, axis=0)
        assert precision >= entry["sib"]["precision"] - 0.01
        assert error <= 1.03 * entry["sib"]["squared_error"]
        assert all(seen.converged and seen.introductions == 1 for seen in answers)
