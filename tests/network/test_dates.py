"""A network's clock: how it gets one, keeps it, and takes and gives dates by it."""

import pickle
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import epicore
from epicore import InputError, TemporalNetwork
from epicore.network.synthetic import generate_country
from tests.studies import query, write_study

RING = TemporalNetwork.from_arrays(
    [0, 1, 2, 3], "abcd", "bcda", period="6w", start="2024-01-01", step="1w"
)
WEEKS = [date(2024, 1, 1) + timedelta(weeks=week) for week in range(6)]


def test_arrays_get_a_clock():
    assert RING.clock == epicore.Clock(6, datetime(2024, 1, 1), 604_800)
    assert RING.to_polars(dates=True)["time"].to_list() == WEEKS[:4]
    undated = TemporalNetwork.from_arrays([0], "a", "b", step="20s")
    assert (
        RING.to_polars().columns
        == undated.to_polars().columns
        == ["step", "source", "target", "weight"]
    )
    with pytest.raises(InputError, match="length of a step"):
        TemporalNetwork.from_arrays([0], "a", "b", start="2024-01-01")


@pytest.mark.parametrize(
    "copy",
    [
        lambda: pickle.loads(pickle.dumps(RING)),
        lambda: TemporalNetwork.from_networkx(RING.to_networkx()),
        lambda: TemporalNetwork.from_igraph(RING.to_igraph()),
        lambda: TemporalNetwork.from_frame(RING.to_polars(dates=True), step="1w", period=6),
        lambda: epicore.plan_closures(RING, "4w", 1, model="ib").apply(RING),
        lambda: epicore.compare_scenario(RING, "4w", epicore.Standstill("1w")).network,
    ],
)
def test_the_clock_survives(copy):
    assert copy().clock == RING.clock


def test_the_synthetic_country_has_dates():
    country = generate_country(scale=0.005)
    assert country.network().to_polars(dates=True)["time"].max() == country.movements["date"].max()


@pytest.mark.parametrize("kind", [pl.DataFrame, pd.DataFrame])
def test_a_frame_of_times_is_counted_in_steps(kind):
    times = [datetime(2024, 1, day, hour) for day, hour in ((1, 8), (1, 8), (1, 9), (3, 1))]
    frame = kind({"time": times, "source": list("abab"), "target": list("baba")})
    daily = TemporalNetwork.from_frame(frame, directed=False, step="1d")
    assert daily.to_polars(dates=True).filter(source="a").select("time", "weight").rows() == [
        (date(2024, 1, 1), 2),
        (date(2024, 1, 3), 1),
    ]
    hourly = TemporalNetwork.from_frame(frame, start="2024-01-01", step="1h")
    assert hourly.contact_step.tolist() == [8, 8, 9, 49]
    with pytest.raises(InputError, match="times before start"):
        TemporalNetwork.from_frame(frame, start="2024-01-02", step="1h")


def test_days_of_a_zoned_frame_are_calendar_days():
    days = pl.Series([datetime(2024, 3, 31), datetime(2024, 4, 1)])
    frame = pl.DataFrame(
        {"time": days.dt.replace_time_zone("Europe/Berlin"), "source": 1, "target": 2}
    )
    for start in (None, datetime(2024, 3, 30, 23, tzinfo=UTC)):
        network = TemporalNetwork.from_frame(frame, start=start)
        assert network.clock == epicore.Clock(2, days[0], 86_400, time_zone="Europe/Berlin")


def test_a_stretch_is_cut_by_dates_or_durations():
    part = RING.during("2024-01-08", date(2024, 1, 22))
    assert part.fingerprint == RING.during("1w", "21d").fingerprint == RING.during(1, 3).fingerprint
    assert part.to_polars(dates=True)["time"].to_list() == WEEKS[1:3]


def test_traces_take_and_give_dates():
    found = epicore.trace(RING, "b", start="2024-01-10", end="2024-01-15")
    assert found == epicore.trace(RING, "b", 1, 2)
    assert (found.start_time, found.end_time, found.forward[-1].time) == (*WEEKS[1:3], WEEKS[2])
    assert found.to_polars().select("time", "path_times").row(-1) == (WEEKS[2], WEEKS[1:3])
    chains = epicore.contact_chains(RING, date(2024, 1, 15))
    assert (chains.outgoing_chain.tolist(), chains.end_time) == ([0, 0, 2, 1], WEEKS[-1])


def test_windows_take_durations_and_give_dates():
    found = epicore.rolling_thresholds(RING, "4w", "28d", timedelta(14), "ib")
    assert found == epicore.rolling_thresholds(RING, 0.25, 4, 2, "ib")
    assert found.to_polars()[:, -2:].rows() == [(WEEKS[0], WEEKS[3]), (WEEKS[2], WEEKS[5])]


def test_outbreaks_take_and_give_dates():
    path = epicore.integrate(RING, 1, 1, origin="a", at=["1w", "2024-01-22"])
    assert (path.steps.tolist(), list(path.times)) == ([1, 3], [WEEKS[1], WEEKS[3]])
    assert path.totals()["time"].to_list() == path.to_polars()["time"].unique().sort().to_list()
    assert epicore.simulate(RING, 1, 1, 1, origin="a", steps="14d").sizes.tolist() == [3]
    sizes = epicore.outbreak_sizes(RING, 1, 1, "a", "2024-01-15", runs=1).to_polars()
    assert sizes.select("size", "time").rows() == list(zip([1, 2, 3], WEEKS, strict=False))
    risk = epicore.node_risk(RING, 1, 1, "b", runs=1)
    assert risk.to_polars().filter(model="cb")["arrival_time"].to_list() == [
        None,
        WEEKS[0],
        None,
        None,
    ]
    assert list(epicore.node_risk(RING, 1, 1, "a", runs=1).arrival_time["mc"]) == WEEKS[:4]
    assert epicore.sensitivity(RING, "9w", "ib").over_time()["time"].to_list() == WEEKS[:4]


def test_a_matrix_is_taken_at_a_date():
    assert np.argwhere(epicore.adjacency_matrix(RING, "2024-01-16").toarray()).tolist() == [[2, 3]]
    by_date, by_step = (epicore.step_propagator(RING, at, 0.5, 0.5) for at in (WEEKS[1], 1))
    assert (by_date != by_step).nnz == 0
    hours = TemporalNetwork.from_arrays([30], "a", "b", start="2024-01-01", step="1h")
    with pytest.raises(InputError, match="covers several steps"):
        epicore.adjacency_matrix(hours, "2024-01-02")


def test_a_study_follows_an_outbreak_for_a_duration(tmp_path):
    text = """report.enabled = false
    contacts.files = ["raw/*.csv"]
    model.mu = 0.1
    monte_carlo.runs = 0
    trajectories = { beta = 0.1, origin = "001", steps = "2w", runs = 5 }"""
    database = epicore.run_study(write_study(tmp_path, text), direct=True).database
    assert query(database, "SELECT max(step) FROM trajectories") == [(14,)]


def test_time_beyond_the_period_is_empty_and_warned_of():
    with pytest.warns(UserWarning, match="counts as time without contacts"):
        longer = RING.during(0, "2024-03-04")
    assert (longer.period, longer.n_contacts) == (9, RING.n_contacts)
