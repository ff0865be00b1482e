"""The words for measures."""

import pytest

import epicore
from epicore.errors import InputError
from epicore.models.control.holdings import Register
from epicore.models.control.measures import (
    BanTrade,
    Close,
    Detect,
    Holdings,
    Reduce,
    Standstill,
    Stop,
    describe,
)
from epicore.models.control.scenarios import compare_scenario
from epicore.models.control.wording import describe_scenario

RING = ["DK101", "DK102", "DK103"]
TYPES = {"DK101": "farm", "DK102": "farm", "DK103": "<market>"}
REGIONS = dict(zip(RING, ["north", "south", "west"], strict=True))
ONE, TWO = Holdings(node="DK101"), Holdings(node=RING[1:])


def ring(**options):
    return epicore.TemporalNetwork.from_arrays(
        range(12), RING * 4, (RING[1:] + RING[:1]) * 4, **options
    )


DAILY = Register(ring(start="2024-01-01", step="1d"), TYPES, REGIONS)


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        (Close(TWO), "to or from 2 chosen holdings, permanently"),
        (Close(Holdings(type="farm")), "the 2 holdings of the type 'farm'"),
        (BanTrade(), "from one region to another"),
        (
            BanTrade(regions="north", pairs=[("south", "west")]),
            "out of the region 'north', or between the regions 'south' and 'west'",
        ),
        (
            Reduce("1/4", ONE, TWO),
            "from 1 chosen holding to 2 chosen holdings transmit as if they had 25%",
        ),
        (Reduce(0.5), "All contacts transmit as if they had 50%"),
        (Detect("1/7", ONE), "at 1 chosen holding is found after 7 days"),
        (Standstill(6, exempt_to="farm"), "6 days, except for moves to holdings of the type"),
        (Stop("2024-01-02", "72h"), "all movements for 3 days, from 2024-01-02 to 2024-01-04."),
        (Stop(1, 1, TWO), "2 chosen holdings for 1 day, on 2024-01-02."),
        (Stop(10, "1w"), "7 days, of which the period covers only 2 days, from 2024-01-11 to"),
    ],
)
def test_words_say_what_a_measure_does_and_name_no_holding(measure, words):
    assert words in describe(DAILY, [measure])
    assert "DK" not in describe(DAILY, [measure])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "for 2 steps, from step 1 to step 2."),
        ({"start": "2024-01-01", "step": "1w"}, "for 14 days, from 2024-01-08 to 2024-01-21."),
        ({"start": "2024-01-01", "step": "6h"}, "06:00:00 until 2024-01-01 18:00:00."),
    ],
)
def test_a_stop_is_dated_as_the_clock_allows(options, words):
    assert describe(Register(ring(**options)), [Stop(1, 2)]).endswith(words)


def test_undirected_contacts_have_no_sender():
    register = Register(ring(directed=False))
    assert describe(register, [Reduce(0.5, target=ONE)]).startswith("Contacts of 1 chosen")
    assert "between 1 chosen holding and 2" in describe(register, [Reduce(0.5, ONE, TWO)])


def test_only_measures_are_described():
    with pytest.raises(InputError, match="A measure is"):
        describe(DAILY, ["stop"])


@pytest.mark.parametrize(
    ("lost", "words"),
    [(0, "No trade is lost"), (1.23e-6, " 0.00012%"), (0.9999, "over 99%"), (1, " 100%")],
)
def test_a_cost_is_never_rounded_to_nothing_or_everything(lost, words):
    assert words in describe_scenario(DAILY, [Close(ONE)], lost)


def test_a_comparison_tells_a_standstill_from_a_stop():
    rule = compare_scenario(DAILY.network, 0.1, Standstill("72h"))
    assert rule.description.startswith("A permanent rule")
    assert "not a one-off standstill of 3 days; for that, use a stop" in rule.description
    assert "comes back" not in rule.description
    stop = compare_scenario(DAILY.network, 0.1, Stop("2024-01-02", "72h"))
    assert "costs 25% of" in stop.description
    assert "comes back every 12 days" in stop.description
    assert stop.to_polars().select("trade_lost", "description").row(0) == (0.25, stop.description)


def test_a_notebook_shows_the_whole_description_as_text():
    found = compare_scenario(DAILY.network, 0.1, Close(Holdings(type="<market>")), types=TYPES)
    assert "&lt;market&gt;" in found._repr_html_()
    assert "<market>" not in found._repr_html_()
