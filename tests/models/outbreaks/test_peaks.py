import numpy as np
import pytest

from epicore.models.outbreaks.peaks import fit_peak

X = np.linspace(-0.5, 0.7, 13)


def peaks_of(curve, noise, trials):
    rng, error = np.random.default_rng(1), np.full(len(X), noise)
    return [fit_peak(X, curve + rng.normal(0, error), error, seed) for seed in range(trials)]


@pytest.mark.parametrize("noise", [0.001, 0.02])
def test_the_interval_covers_the_peak_of_a_lopsided_curve(noise):
    peaks = peaks_of(1 - X**2 + 0.4 * X**3, noise, 200)
    assert 185 <= sum(peak.low <= 0 <= peak.high for peak in peaks) < 200
    assert np.median([peak.high - peak.low for peak in peaks]) < np.ptp(X) / 10
    assert abs(np.mean([peak.position for peak in peaks])) < 0.01
    assert not any(peak.rises_to_end for peak in peaks)


def test_the_interval_holds_both_of_two_peaks_of_one_height():
    peaks = peaks_of(1 - 4 * ((X - 0.1) ** 2 - 0.3**2) ** 2, 0.005, 20)
    assert sum(peak.low < -0.15 and peak.high > 0.35 for peak in peaks) >= 12


def test_only_a_steady_rise_counts_as_rising_to_the_end():
    assert all(peak.rises_to_end for peak in peaks_of(2 - np.exp(-X), 0.005, 10))
    last_point_high = 1 - 0.5 * (X - 0.15) ** 2 + 0.25 * (X[-1] == X)
    assert not any(peak.rises_to_end for peak in peaks_of(last_point_high, 0.005, 10))
