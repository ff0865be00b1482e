from datetime import date, datetime

import numpy as np
import pytest

import epicore
from epicore import Clock
from epicore.errors import InputError
from epicore.models.spectral.rolling import rolling_thresholds, window_steps
from epicore.report.sections.rolling import rolling_section
from epicore.report.source import Source
from epicore.store.connections import open_database
from tests.studies import STUDY, movements, query, write_movements, write_study

PLAIN = STUDY.replace('["1/28", 0.01]', '"1/28"').replace("runs = 500", "runs = 0")
BUSY = movements(days=range(20))
QUIET = movements(seed=2, count=500, days=range(40, 60))


def run(folder, text, rows):
    study = write_study(folder, text)
    write_movements(folder / "raw" / "moves.csv", rows)
    return epicore.run_study(study, direct=True).database


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    section = '[rolling]\nlength = "20d"\nwarn_below = 0.03\nregions = "all"\n'
    return run(tmp_path_factory.mktemp("rolling"), PLAIN + section, BUSY + QUIET)


def test_a_window_equals_a_study_of_its_records(database, tmp_path):
    assert (QUIET[0][0], QUIET[-1][0]) == (date(2024, 2, 10), date(2024, 2, 29))
    columns = "SELECT model, beta_crit FROM"
    expected = query(run(tmp_path, PLAIN, QUIET), f"{columns} thresholds WHERE region = 'all'")
    found = query(
        database, f"{columns} rolling_thresholds WHERE first_time = ?", datetime(2024, 2, 10)
    )
    assert dict(found) == pytest.approx(dict(expected), rel=1e-7)


def test_only_low_windows_are_warned_of():
    pairs = [(i, j) for i in range(5) for j in range(i)]
    clique = epicore.TemporalNetwork.from_arrays(
        [0] * 10 + [1], *zip(*pairs, (0, 1), strict=True), directed=False, period=3
    )
    found = rolling_thresholds(clique, 0.1, 1, model="ib")
    assert [w.beta_crit for w in found.windows] == pytest.approx([0.025, 0.1, None])
    assert [w.first_step for w in found.below(0.05)] == [0]
    assert rolling_thresholds(clique, 0.1, 1).windows[1].status == "no_threshold"
    small = rolling_thresholds(clique, 0.1, 1, min_nodes=3).windows[1]
    assert small.status == "too_small_to_analyse"


def test_the_warning_names_the_lowest_window(database):
    [(message,)] = query(
        database, "SELECT message FROM notes WHERE level = 'warning' AND region = 'all'"
    )
    assert "below 0.03 in 1 of 3 windows, but not the latest" in message
    assert "2024-01-01 to 2024-01-20" in message


def test_an_empty_window_is_a_gap_in_the_figure(database):
    with open_database(database) as connection:
        panel, worst = rolling_section(Source(connection)).items
    lowest = """SELECT first_time::DATE::TEXT, last_time::DATE::TEXT FROM rolling_thresholds
        WHERE model = 'cb' AND beta_crit > 0 ORDER BY beta_crit"""
    assert [tuple(row[:2]) for row in worst.rows] == query(database, lowest)
    assert "No contacts: 1 window." in panel.reading
    assert np.isnan(panel.draw().axes[0].lines[0].get_ydata()).tolist() == [False, True, False]


def test_the_last_window_ends_with_the_period():
    assert window_steps(Clock(10), 4, 5)[1] == [0, 5, 6]
    assert window_steps(Clock(10), 5, None)[1] == [0, 5]
    assert window_steps(Clock(10), 10, 1)[1] == [0]


def test_a_window_longer_than_the_period_is_refused(tmp_path):
    with pytest.raises(InputError, match="21 steps is longer than the period of 20"):
        run(tmp_path, f'{PLAIN}[rolling]\nlength = "3w"\n', BUSY)
