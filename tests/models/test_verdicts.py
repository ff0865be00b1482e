"""The verdict on a disease."""

import math
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import epicore
from epicore import Disease, InputError
from epicore.models.outbreaks import introductions
from epicore.models.outbreaks.introductions import by_month
from epicore.models.verdicts import _percents
from tests import literal_stages as literal
from tests.networks import clique, from_records, random_network

DISEASE = Disease(8, latent=3, stages=2)
NORTH, SOUTH = [f"n{i}" for i in range(30)], [f"s{i}" for i in range(4)]
REGIONS = {node: node[0] for node in NORTH + SOUTH}
TRADE = from_records(
    [*clique(NORTH, [0]), (1, "s0", "s1"), (2, "s1", "s2"), (2, "s3", "s2"), (3, "s2", "n0")],
    period=7,
    step="1d",
)


def area(found, region="all"):
    return found.to_polars().filter(region=region).row(0, named=True)


def test_the_word_follows_from_the_threshold_of_each_areas_whole_network():
    beta = epicore.threshold(TRADE, disease=DISEASE).beta
    for ends, word in (
        ((0.5, 0.9), "dies out"),
        ((0.9, 1.1), "depends on β"),
        ((1.1, 2), "can spread"),
    ):
        found = epicore.verdict(
            TRADE, [beta * end for end in ends], DISEASE, regions=REGIONS, runs=100
        )
        assert [area(found, name)["verdict"] for name in ("all", "n", "s")] == [
            word,
            word,
            "dies out",
        ]
        assert (area(found)["margin_from"], area(found)["margin_to"]) == pytest.approx(ends)
    assert "no β lets cases" in area(found, "s")["summary"]


@pytest.mark.parametrize("disease", [DISEASE, Disease(8)], ids=repr)
def test_doubling_and_detection_times_are_those_of_the_literal_equations(disease):
    network = random_network(2, nodes=5, period=6, records=30)
    beta = 2 * epicore.threshold(network, disease=disease).beta
    found = epicore.verdict(network, beta, disease=disease, runs=100)
    growth = math.log(literal.radius(network, beta, disease, "cb")) / network.period
    assert area(found)["doubling_steps_to"] == pytest.approx(math.log(2) / growth, rel=0.01)
    sooner = Disease(area(found)["detection_steps"], disease.latent, disease.stages)
    assert literal.radius(network, beta, sooner, "cb") == pytest.approx(1, abs=1e-3)
    assert "a circle of only 5 holdings" in found.summary


def test_detection_may_have_to_be_faster_than_the_stages_or_cannot_be_fast_enough():
    herd, fixed = from_records(clique(range(6), [0])), Disease(9, stages=9)
    times = [area(epicore.verdict(herd, b, fixed, runs=100))["detection_steps"] for b in (0.1, 0.9)]
    assert times == [2, 0]  # a case infects 4·(1 − 0.9^steps) others


def test_each_origins_size_is_the_exact_mean_over_start_dates():
    network = random_network(1, nodes=4, period=3, records=12)
    found = epicore.verdict(network, 0.1, DISEASE, horizon=9, runs=100_000).origins.sort("node")
    for origin, size, error in found.select("node", "mean_size", "mean_error").rows():
        paths = (
            literal.exact_trajectory(network, 0.1, DISEASE, np.eye(4)[origin], 9, start)
            for start in range(3)
        )
        assert size == pytest.approx(np.mean([4 - p[0, -1].sum() for p in paths]), abs=4 * error)


def test_chances_are_those_of_plain_simulation():
    found = epicore.verdict(TRADE, 0.06, DISEASE, regions=REGIONS, horizon="60d", runs=20_000)
    plain = epicore.simulate(TRADE, 0.06, DISEASE, 20_000, 5, random_start=True, steps="60d")
    ten, hundred, _, other = found.chances.filter(region="all").to_dicts()
    assert 0.1 < ten["chance_low"] < ten["chance"] < ten["chance_high"] < ten["chance"] + 0.007
    assert ten["chance"] == pytest.approx((plain.sizes >= 10).mean(), abs=0.02)
    assert (hundred["chance_high"], other["reaches"]) == (0, "another region")
    by_region = dict(
        found.chances.filter(reaches="another region").select("region", "chance").rows()
    )
    assert by_region["n"] == 0 < by_region["s"]


def test_large_outbreaks_are_cut_off_without_changing_the_answer(monkeypatch):
    """In a chain that always transmits, everything is known: only its last node is abroad."""
    chain = from_records([(0, n, n + 1) for n in range(1200)])
    regions = dict.fromkeys(range(1200), "home") | {1200: "abroad"}
    monkeypatch.setattr(introductions, "_FINISHED_OF_A_KIND", 400)
    found = epicore.verdict(chain, 1.0, 1.0, regions=regions, horizon=2000, runs=1200)
    home = found.chances.filter(region="home")
    assert home["chance"].to_list() == pytest.approx([1192 / 1200, 1102 / 1200, 202 / 1200, 1])
    origins = found.origins.sort("node")
    assert origins["mean_size"][1102:].to_list() == list(range(99, 0, -1))
    assert origins["mean_size"][0] < 1201  # it has the mean of its region's large outbreaks
    assert origins["mean_size"].mean() == pytest.approx(601, rel=0.08)


def test_the_worst_month_is_the_one_before_the_season():
    season = from_records(
        clique(range(12), range(182, 186)), period=366, step="1d", start="2024-01-01"
    )
    found = epicore.verdict(season, 0.5, Disease(10, stages=10), runs=1000)
    assert found.months.filter("worst")["month"].to_list() == [6, 7]
    assert "worst in June, July" in found.summary


def test_a_small_circle_neither_hides_nor_stands_for_the_spread_in_a_large_one():
    dealers = [(*row, 50) for row in clique("wxyz", range(7))]
    both = from_records([*dealers, *((*row, 1) for row in clique(NORTH, [0]))], period=7)
    large = epicore.threshold(TRADE, disease=DISEASE).beta
    above, below = (area(epicore.verdict(both, n * large, DISEASE, runs=100)) for n in (2, 0.5))
    assert (above["circle"], above["beta_crit"]) == (30, pytest.approx(large))
    assert (below["circle"], "circle of only 4" in below["summary"]) == (4, True)


def test_an_origin_is_not_given_the_size_of_another_components_outbreaks():
    def ring(name, size):
        return [(0, (name, n), (name, (n + 1) % size)) for n in range(size)]

    rings = from_records(ring("large", 1500) + ring("small", 150))
    origins = epicore.verdict(rings, 1.0, 1.0, horizon=2000, runs=100).origins
    assert sorted(origins["mean_size"].value_counts().rows()) == [(150, 150), (1500, 1500)]


def test_no_month_is_worst_where_all_are_alike():
    daily = from_records(clique(range(12), range(366)), step="1d", start="2024-01-01")
    assert not epicore.verdict(daily, 0.02, Disease(10), runs=1000).months["worst"].any()


def test_the_answer_does_not_depend_on_the_threads():
    one, two = (epicore.verdict(TRADE, 0.06, DISEASE, runs=300, threads=n) for n in (1, 2))
    assert one.origins.equals(two.origins)
    assert one.chances.equals(two.chances)


def test_an_excluded_node_is_no_origin():
    found = epicore.verdict(TRADE, 0.06, DISEASE, exclude=NORTH, runs=100)
    assert sorted(found.origins["node"]) == SOUTH


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beta": [0.2, 0.1]}, "low and the high end"),
        ({"beta": [0.1, 0.2, 0.3]}, "low and the high end"),
        ({"regions": {"nobody": "x"}}, "gives no node"),
        ({"regions": {"n0": "all"}}, "Rename it"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": timedelta(days=-5)}, "horizon"),
        ({"exclude": NORTH + SOUTH}, "no node at which"),
    ],
)
def test_what_cannot_be_used_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        epicore.verdict(TRADE, **{"beta": 0.1, "disease": DISEASE} | arguments)


def test_a_range_of_chances_from_0_never_runs_backwards():
    never, rarely = ({"chance": chance, "chance_high": 0.00038} for chance in (0, 0.0003))
    assert _percents([never, rarely]) == "up to 0.03%"
    assert _percents([never, never]) == "under 0.038%"


def test_a_months_mean_adds_the_sizes_in_the_order_of_the_runs():
    rng = np.random.default_rng(1)
    month, size = rng.integers(1, 13, 2_000_000), 1 + rng.exponential(30, 2_000_000)
    found = by_month(pl.DataFrame({"month": month, "size": size}))
    expected = np.bincount(month, size)[1:] / np.bincount(month)[1:]
    assert found["mean_size"].to_list() == expected.tolist()
