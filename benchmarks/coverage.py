"""How often the simulated threshold's 95% interval holds the true peak, over many seeds.

The true peak is that of a quartic through 21 points of many runs each, around one estimate.
"""

import numpy as np

import epicore
from benchmarks.timing import conference, country

SEEDS = 60


def true_peak(network: epicore.TemporalNetwork, mu: float, runs: int) -> float:
    centre, x = epicore.sweep(network, mu, seed=10**6).beta, np.linspace(-0.35, 0.35, 21)
    cv = [epicore.simulate(network, centre * np.exp(at), mu, runs, seed=10**6).cv for at in x]
    grid = np.linspace(-0.35, 0.35, 1401)
    return centre * np.exp(grid[np.polyval(np.polyfit(x, cv, 4), grid).argmax()])


if __name__ == "__main__":
    cases = {
        "conference": (conference(), 2.85e-4),
        "Hesse": (country().network("HE").gscc(), 1 / 28),
    }
    for name, (network, mu) in cases.items():
        if network is None:
            continue
        peak = true_peak(network, mu, 300_000)
        for runs in (1000, 10_000):
            sweeps = [epicore.sweep(network, mu, runs, seed) for seed in range(SEEDS)]
            found = [sweep for sweep in sweeps if sweep.status == "found"]
            covered = sum(sweep.beta_low <= peak <= sweep.beta_high for sweep in found)
            bias = np.median([sweep.beta / peak - 1 for sweep in found])
            width = np.median([sweep.beta_high / sweep.beta_low - 1 for sweep in found])
            print(
                f"{name}, peak {peak:.4g}, {runs} runs: covered {covered} of {len(found)} found, "
                f"median bias {bias:+.1%}, median width {width:.1%}",
                flush=True,
            )
