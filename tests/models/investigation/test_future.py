"""The trade that is assumed for the future."""

from datetime import date, timedelta

import numpy as np
import pytest

from epicore import InputError, TemporalNetwork
from epicore.models.investigation.future import future_trade


def daily(period, **options):
    """One movement in each step, whose weight is its step plus one."""
    steps = np.arange(period)
    return TemporalNetwork.from_arrays(steps, "a" * period, "b" * period, steps + 1, **options)


DATED = daily(400, start="2023-01-02", step="1d")


def all_taken_from(future):
    assert all(each.contact_step.tolist() == list(future.steps) for each in future.networks)
    return [(each.contact_weight - 1).astype(int).tolist() for each in future.networks]


def taken_from(future):
    [steps] = all_taken_from(future)
    return steps


def test_last_year_is_52_weeks_before_and_has_the_future_dates():
    future = future_trade(DATED, 400, "14d", "last_year")
    assert taken_from(future) == list(range(36, 50))
    days = future.networks[0].to_polars(dates=True)["time"].to_list()
    assert days == [date(2024, 2, 6) + timedelta(days=i) for i in range(14)]
    assert future.trade == (
        "Trade from 2024-02-06 to 2024-02-19 is taken from the same weeks a year before, "
        "from 2023-02-07 to 2023-02-20."
    )
    assert future.notes == ()


@pytest.mark.parametrize("now", [10, 20, 200, 400, 403, 440])
@pytest.mark.parametrize("horizon", [1, 7, 10, 28])
def test_the_latest_weeks_keep_the_weekdays_and_lie_before_now(now, horizon):
    future = future_trade(DATED, now, horizon, "latest")
    past, end = np.array(taken_from(future)), min(now, 400)
    assert not ((past - np.array(future.steps)) % 7).any()
    assert end - horizon - 6 <= past.min() <= past.max() < end
    assert ("repeated" in future.trade) == (horizon > end // 7 * 7)


@pytest.mark.parametrize(
    ("now", "starts"),
    [
        (13, [6]),
        (14, [7, 0]),
        (363, [356, 349, 342, 335, 328]),
        (364, [357, 350, 343, 336, 329, 0]),
    ],
)
def test_the_default_mixes_the_latest_periods_and_last_year(now, starts):
    taken = all_taken_from(future_trade(DATED, now, "7d"))
    assert taken == [list(range(start, start + 7)) for start in starts]


def test_the_mix_is_stated_and_leaves_out_gaps_in_the_records():
    assert future_trade(DATED, 400, "14d").trade == (
        "Trade from 2024-02-06 to 2024-02-19 is taken in turn from 5 periods of 14 days, from "
        "2023-11-28 to 2024-02-05, and from the same weeks a year before, from 2023-02-07 to "
        "2023-02-20."
    )
    gap = TemporalNetwork.from_arrays([0, 380, 399], "aaa", "bbb", step="1d")
    future = future_trade(gap, 400, "7d")
    assert [each.contact_step.tolist() for each in future.networks] == [[406], [401]]
    assert "2 periods of 7 days" in future.trade


def test_steps_without_a_unit_and_weekly_steps():
    future = future_trade(daily(3), 3, 5)
    assert taken_from(future) == [0, 1, 2, 0, 1]
    assert "from step 3 to step 7" in future.trade
    assert taken_from(future_trade(daily(60, step="7d"), 60, "14d", "last_year")) == [8, 9]


def test_undirected_contacts_are_not_doubled():
    future = future_trade(daily(4, directed=False), 4, 2).networks[0]
    assert not future.directed
    assert future.contact_weight.tolist() == [3, 3, 4, 4]


def test_records_after_now_are_used_or_said_to_be_unused():
    assert taken_from(future_trade(DATED, 390, 3, "recorded")) == [390, 391, 392]
    assert "from 2024-01-27 to 2024-02-05 are not used" in future_trade(DATED, 390, 3).notes[0]


@pytest.mark.parametrize(
    ("network", "now", "horizon", "trade", "words"),
    [
        (DATED, 100, "7d", "last_year", "they run from 2023-01-02 to 2024-02-05"),
        (DATED, 400, "60w", "last_year", "longer than 52 weeks"),
        (DATED, 399, "7d", "recorded", "Shorten the horizon"),
        (DATED, 0, "7d", None, "no records before now"),
        (DATED, 400, 0, None, "horizon must be"),
        (DATED, 400, 7, "next_year", "trade must be one of"),
        (daily(400), 400, 7, "last_year", "no unit"),
        (daily(400), 400, "28d", None, "unit of the data's time"),
    ],
)
def test_trade_that_the_records_do_not_hold_is_refused(network, now, horizon, trade, words):
    with pytest.raises(InputError, match=words):
        future_trade(network, now, horizon, trade)
