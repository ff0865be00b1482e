"""Bypassing markets."""

import csv
from collections import Counter

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings

import epicore
from epicore import InputError
from epicore.models.markets import likely_markets
from tests.networks import from_records, seeds


def contacts(network):
    return {row[:3]: row[3] for row in network.to_polars().rows()}


def literal_bypass(network, markets, stay):
    moves = [m for m in network.to_polars().rows() if not (m[1] in markets and m[2] in markets)]
    found = Counter({m[:3]: m[3] for m in moves if m[1] not in markets and m[2] not in markets})
    for t, a, market, arriving in (m for m in moves if m[2] in markets):
        leaving = [m for m in moves if m[1] == market and 0 <= m[0] - t <= stay]
        for later, _, b, weight in leaving:
            came = sum(m[3] for m in moves if m[2] == market and 0 <= later - m[0] <= stay)
            if a != b:
                found[t, a, b] += arriving * weight / max(came, sum(m[3] for m in leaving))
    return dict(found)


def tagged(*rows):
    columns = ["day", "from", "to", "ear_tag"]
    frame = pl.DataFrame(rows, columns, orient="row")
    return epicore.read_network(frame, animal="ear_tag", directed=True)


@settings(max_examples=40)
@given(seeds)
def test_mixing_follows_the_formula_and_accounts_for_every_animal(seed):
    rng = np.random.default_rng(seed)
    records = zip(*(rng.integers(n, size=40) for n in (9, 6, 6)), 1 + rng.random(40), strict=True)
    network, stay = from_records(list(records), nodes=range(6)), int(rng.integers(4))
    found = epicore.match_markets(network, [0, 5], stay)
    assert contacts(found.network) == pytest.approx(literal_bypass(network, {0, 5}, stay))
    flows, moves = found.to_polars(), network.to_polars()
    assert (flows["mixed"] + flows["unmatched_arrivals"]).to_list() == pytest.approx(
        flows["arrived"]
    )
    between = moves.filter(pl.col("source").is_in([0, 5]), pl.col("target").is_in([0, 5]))
    assert flows["between_markets"].sum() == pytest.approx(between["weight"].sum())


def test_the_reference_thresholds(shared):
    file = shared / "data/pernambuco/movements.csv"
    network = epicore.read_network(file)
    fairs = pl.read_csv(file).filter(Finalidade="Evento")["destinyID"].unique().cast(str)
    assert {"53", "275", "434"} <= set(likely_markets(network)["node"])
    with (shared / "expected/markets.csv").open() as table:
        for row in csv.DictReader(table):
            with pytest.warns(UserWarning, match="138 moved between markets"):
                direct = epicore.bypass_markets(network, fairs, f"{row['stay']}d")
            assert direct.n_contacts == int(row["contacts"])
            assert direct.contact_weight.sum() == pytest.approx(float(row["animals"]), rel=1e-6)
            for model in ("ib", "cb"):
                found = epicore.threshold(direct.gscc(), row["mu"], model)
                assert found.beta == pytest.approx(float(row[model]), rel=1e-6)


def test_named_animals_are_followed_also_from_market_to_market():
    network = tagged(
        *[(1, "a", "M", "x1"), (2, "M", "c", "x1"), (1, "b", "M", "x2"), (1, "M", "d", "x2")],
        *[(3, "a", "M", "x3"), (4, "M", "N", "x3"), (6, "N", "d", "x3")],
        *[(1, "e", "M", "x4"), (5, "M", "f", "x4"), (2, "M", "f", "x5"), (0, "e", "f", "x6")],
    )
    found = epicore.match_markets(network, ["M", "N"], stay=2)
    followed = {(1, "a", "c"): 1, (1, "b", "d"): 1, (3, "a", "d"): 1}
    assert contacts(found.network) == {(0, "e", "f"): 1, **followed}
    assert found.to_polars().rows() == [("M", 4, 4, 3, 0, 1, 2, 0), ("N", 0, 1, 0, 0, 0, 0, 0)]
    later = epicore.match_markets(network.during(3, 7), ["M", "N"], stay=2)
    assert contacts(later.network) == {(0, "a", "d"): 1}


def test_unnamed_animals_are_mixed_beside_the_named():
    network = tagged(
        (0, "a", "M", "x1"), (1, "M", "c", "x1"), (0, "b", "M", None), (1, "M", "d", "x2")
    )
    assert contacts(epicore.bypass_markets(network, "M")) == {(0, "a", "c"): 1, (0, "b", "d"): 1}


def test_an_unnamed_row_does_not_join_two_animals_with_other_names():
    network = tagged((0, "a", "M", "x1"), (1, "M", "b", "x2"), (200, "c", "M", None))
    assert epicore.match_markets(network, "M").network.n_contacts == 0


def test_an_animal_that_returns_to_the_market_within_a_step():
    network = tagged(
        *((t, *ends, "x1") for t, ends in ((0, "aM"), (1, "Mb"), (1, "bM"), (2, "Mc")))
    )
    assert contacts(epicore.bypass_markets(network, "M")) == {(0, "a", "b"): 1, (1, "b", "c"): 1}


def test_a_holding_that_keeps_its_animals_is_no_likely_market():
    def trade(kept):
        arrivals = [(20 * n, f"from {n}", "hub") for n in range(6)]
        departures = [(20 * n + kept, "hub", f"to {n}") for n in range(6)]
        return from_records(arrivals + departures, step="1d")

    assert likely_markets(trade(2)).rows() == [("hub", 6, 1, 1)]
    assert likely_markets(trade(10)).is_empty()


def test_holdings_that_trade_all_the_time_are_no_likely_markets():
    rng = np.random.default_rng(1)
    records = zip(*(rng.integers(n, size=3000) for n in (60, 40, 40)), strict=True)
    assert likely_markets(from_records(list(records), step="1d")).is_empty()


def test_the_contacts_are_counted_before_they_are_made(monkeypatch):
    crowd = [(0, n, -1) for n in range(300)] + [(0, -1, n) for n in range(300, 600)]
    monkeypatch.setenv("EPICORE_MAX_GB", "0.001")
    with pytest.raises(InputError, match="The 90,000 contacts that bypass"):
        epicore.bypass_markets(from_records(crowd), -1)


@pytest.mark.parametrize(
    ("markets", "stay", "directed", "message"),
    [
        (["9"], 3, True, "no market '9'"),
        ([2], 3, True, "write '2'"),
        ([], 3, True, "markets is empty"),
        ("2", -1, True, "stay"),
        ("2", "3d", True, "unit"),
        ("2", 3, False, "undirected"),
    ],
)
def test_what_cannot_be_used_is_named(markets, stay, directed, message):
    network = from_records([(0, "1", "2"), (1, "2", "3")], directed=directed)
    with pytest.raises(InputError, match=message):
        epicore.bypass_markets(network, markets, stay)


@pytest.mark.parametrize("lots", [3, 6, 11])
def test_nothing_is_left_out_where_only_rounding_remains(lots):
    records = [move for i in range(lots) for move in [(0, i, 100, 10), (0, 100, 20 + i, 10)]]
    flows = epicore.match_markets(from_records(records), 100, 0).flows
    assert flows.select("^unmatched.*$").rows() == [(0, 0)]


def test_a_stay_is_rounded_up_to_whole_steps():
    weekly = from_records([(0, "a", "M"), (1, "M", "b"), (2, "M", "c")], step="1w")
    found = epicore.match_markets(weekly, "M", "3d")
    assert contacts(found.network) == {(0, "a", "b"): 1}
    assert "within 7 days" in found.describe()
