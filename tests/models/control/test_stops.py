"""One-off stops, against dropping rows one by one."""

import pickle
from datetime import date, datetime

import numpy as np
import pytest

import epicore
from epicore.errors import InputError
from epicore.models.control.holdings import Holdings, Register
from epicore.models.control.measures import Standstill, Stop, take_measures
from epicore.models.epidemic import Epidemic
from epicore.study.measures import Measures


def one_move_a_step(step="1d", steps=10):
    return epicore.TemporalNetwork.from_arrays(
        range(steps), ["a"] * steps, ["b"] * steps, start="2024-01-01", step=step
    )


def taken(network, measures):
    after, lost = take_measures(Epidemic.of(network, 0.1), Register(network), measures)
    return after.network, lost


def stopped_steps(network, *measures):
    left, _ = taken(network, measures)
    return sorted(set(range(network.period)) - set(left.contact_step.tolist()))


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_stops_equal_dropping_rows(seed, directed):
    rng = np.random.default_rng(seed)
    source = rng.integers(8, size=200)
    target = (source + rng.integers(1, 8, size=200)) % 8
    network = epicore.TemporalNetwork.from_arrays(
        rng.integers(20, size=200), source, target, rng.integers(1, 9, 200), directed=directed
    )
    first, second = rng.integers(-2, 19, size=2)
    stops = [Stop(first, 3), Stop(second, 6, Holdings(node=[1, 2]))]
    rows = network.to_polars().rows()
    kept = [
        (step, *pair, weight)
        for step, *pair, weight in rows
        if not first <= step < first + 3
        and not (second <= step < second + 6 and {1, 2} & set(pair))
    ]
    left, cost = taken(network, stops)
    assert left.to_polars().rows() == kept != rows
    lost = 1 - sum(row[3] for row in kept) / sum(row[3] for row in rows)
    assert cost == pytest.approx(lost)


@pytest.mark.parametrize(
    ("step", "stop", "expected"),
    [
        ("1d", Stop("2024-01-03", "72h"), [2, 3, 4]),
        ("1d", Stop(datetime(2024, 1, 3, 15), "1d"), [2]),
        ("1d", Stop(date(2023, 12, 30), "72h"), [0]),
        ("1d", Stop(9, 10**30), [9]),
        ("12h", Stop("2024-01-02", "72h"), [2, 3, 4, 5, 6, 7]),
    ],
)
def test_dates_and_durations_become_steps(step, stop, expected):
    assert stopped_steps(one_move_a_step(step), stop) == expected


@pytest.mark.parametrize(
    ("stop", "message"),
    [
        (Stop("2024-01-11", "72h"), "stop nothing.*from 2024-01-01 to 2024-01-10"),
        (Stop("2023-12-29", "72h"), "stop nothing"),
        (Stop(10, 1), "steps 0 to 9"),
        (Stop(1, "36h"), "1.5 steps"),
        (Stop(1, 0), "at least 1"),
        (Stop("01/02/2024", 1), "clearly one date"),
        (Stop(1, 1, "a"), "Choose holdings"),
    ],
)
def test_unusable_stops_are_refused(stop, message):
    with pytest.raises(InputError, match=message):
        stopped_steps(one_move_a_step(), stop)


def test_a_stopped_move_starts_no_standstill():
    network = epicore.TemporalNetwork.from_arrays([0, 1], ["a", "b"], ["b", "c"])
    assert stopped_steps(network, Standstill(2)) == [1]
    assert stopped_steps(network, Standstill(2), Stop(0, 1)) == [0]


def test_a_study_gives_a_stop_in_the_date_format_of_its_contacts():
    stops = [{"start": "05/01/2024", "duration": "48h"}, {"start": 0, "duration": 1, "node": "b"}]
    measures = Measures(name="two stops", stop=stops).measures("dmy")
    assert stopped_steps(one_move_a_step(), *measures) == [0, 4, 5]


def test_a_studys_measures_can_be_sent_to_another_process():
    section = Measures(name="a", stop={"start": 0, "duration": 1}, ban=True)
    assert pickle.loads(pickle.dumps(section)) == section
