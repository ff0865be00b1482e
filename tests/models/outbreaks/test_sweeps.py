import numpy as np
import pytest

from epicore import TemporalNetwork, simulate, sweep
from epicore.models.outbreaks.sweep_points import SweepPoint
from epicore.models.outbreaks.sweep_search import _unbiased_cv
from tests.networks import from_records, random_network


@pytest.fixture(scope="module")
def network():
    return random_network(1, nodes=200, period=20, records=2000).gscc()


def test_the_estimate_is_where_the_variation_peaks(network):
    found = sweep(network, 0.1, runs=10_000)
    assert found.status == "found"
    assert found.beta_low < found.beta < found.beta_high
    below, at, above = (
        simulate(network, found.beta * factor, 0.1, runs=200_000).cv for factor in (0.9, 1, 1.1)
    )
    assert below < at > above


def test_a_sweep_keeps_whole_distributions_and_ignores_threads(network):
    one, three = (sweep(network, 0.1, runs=1000, threads=n, beta=[0.5]) for n in (1, 3))
    assert one.distributions().equals(three.distributions())
    assert (one.beta, one.beta_low) == (three.beta, three.beta_low)
    assert one.to_polars()["runs"].max() == 1000
    assert one.points[-1].mean_size == simulate(network, 0.5, 0.1, runs=1000).mean_size
    assert one.beta == sweep(network, 0.1, runs=1000).beta


def test_variation_that_rises_to_the_end_means_no_threshold():
    sparse = from_records([(i * 37 % 100, i, (i + 1) % 200) for i in range(200)])
    found = sweep(sparse, 0.1, runs=20_000)
    assert (found.beta, found.beta_low, found.status) == (None, None, "no_threshold")
    assert found.points[-1].beta == 1


def test_a_single_run_gives_no_number(network):
    found = sweep(network, 0.1, runs=1)
    assert (found.beta, found.status) == (None, "unresolved")


def test_the_error_of_the_variation_matches_its_scatter():
    rng = np.random.default_rng(1)
    samples = (np.unique(rng.geometric(0.1, 5000), return_counts=True) for _ in range(400))
    points = [SweepPoint(0.1, *sample) for sample in samples]
    scatter = np.std([point.cv for point in points])
    assert np.mean([point.cv_error for point in points]) == pytest.approx(scatter, rel=0.12)


def test_the_jackknife_removes_most_of_the_bias_from_few_large_outbreaks():
    rng, size, share = np.random.default_rng(1), np.array([1, 30, 100]), [0.994, 0.004, 0.002]
    truth = SweepPoint(0.1, size, np.array([994, 4, 2])).cv
    counts = rng.multinomial(3000, share, 4000)
    points = [SweepPoint(0.1, size[count > 0], count[count > 0]) for count in counts]
    plain, corrected = (
        np.mean([(point.cv, _unbiased_cv(point)) for point in points], axis=0) - truth
    )
    assert plain < -0.05
    assert abs(corrected) < -plain / 3


@pytest.mark.slow
def test_the_interval_holds_the_peak_about_19_times_in_20(network):
    centre, x = sweep(network, 0.1).beta, np.linspace(-0.3, 0.3, 13)
    cv = [simulate(network, centre * np.exp(at), 0.1, 200_000, seed=0).cv for at in x]
    grid = np.linspace(-0.3, 0.3, 601)
    peak = centre * np.exp(grid[np.polyval(np.polyfit(x, cv, 5), grid).argmax()])
    found = [sweep(network, 0.1, 1000, seed, threads=1, start=centre) for seed in range(200)]
    assert 180 <= sum(each.beta_low <= peak <= each.beta_high for each in found) <= 198
    assert np.mean([each.beta for each in found]) == pytest.approx(peak, rel=0.02)


def test_from_a_random_start_the_threshold_does_not_depend_on_where_the_records_begin():
    rng = np.random.default_rng(1)
    season = np.column_stack([rng.integers(20, size=3000), rng.integers(150, size=(3000, 2))])

    def found(first, **how):
        records = [(first + step, a, b) for step, a, b in season.tolist() if a != b]
        network = TemporalNetwork.from_arrays(*zip(*records, strict=True), period=100)
        return sweep(network, 0.05, runs=4000, beta=0.2, **how), network

    (early, _), (late, network) = (found(first, random_start=True) for first in (0, 60))
    assert max(early.beta_low, late.beta_low) < min(early.beta_high, late.beta_high)
    assert found(0)[0].beta_high < found(60)[0].beta_low
    [point] = [point for point in late.points if point.beta == 0.2]
    assert point.mean_size == simulate(network, 0.2, 0.05, 4000, random_start=True).mean_size
