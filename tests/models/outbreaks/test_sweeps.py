import numpy as np
import pytest

from epicore import simulate, sweep
from epicore.models.outbreaks.sweeps import SweepPoint, fit_peak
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


@pytest.mark.parametrize("noise", [0.001, 0.02])
@pytest.mark.slow
def test_the_interval_covers_the_peak_of_a_lopsided_curve(noise):
    rng, x = np.random.default_rng(1), np.linspace(-0.5, 0.7, 13)
    curve, error = 1 - x**2 + 0.4 * x**3, np.full(len(x), noise)
    peaks = [fit_peak(x, curve + rng.normal(0, error), error, seed) for seed in range(200)]
    assert sum(peak.low <= 0 <= peak.high for peak in peaks) >= 185
    assert np.median([peak.high - peak.low for peak in peaks]) < np.ptp(x) / 10
