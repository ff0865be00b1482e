"""Work beyond the limits is refused, and long work says how long it will take."""

import itertools

import pytest

import epicore
from epicore import InputError
from tests.networks import random_network

NETWORK = random_network(1, nodes=60, period=20, records=1500)


@pytest.mark.parametrize(
    ("call", "most"),
    [
        (lambda: epicore.choose_sentinels(NETWORK, 0.1, 0.1, runs=10**8), "10,000,000"),
        (lambda: epicore.sweep(NETWORK, 0.1, runs=10**9), "100,000,000"),
        (lambda: epicore.simulate(NETWORK, 0.1, 0.1, runs=10**8 + 1), "100,000,000"),
        (lambda: epicore.integrate(NETWORK, 0.1, 0.1, initial=0.1, at=[10**12]), r"\S+ steps"),
    ],
)
def test_a_count_beyond_its_limit_is_refused(call, most):
    with pytest.raises(InputError, match=f"at most {most}"):
        call()


def test_sentinels_that_will_not_fit_are_refused_after_the_first_outbreaks(monkeypatch):
    monkeypatch.setenv("EPICORE_MAX_GB", "1")
    with pytest.raises(InputError, match="10,000,000 outbreaks would need"):
        epicore.choose_sentinels(NETWORK, 0.5, 0.1, runs=10**7)


@pytest.mark.parametrize("seconds_a_call", [0, 5])
def test_only_a_long_simulation_logs_the_time_to_go(monkeypatch, caplog, seconds_a_call):
    monkeypatch.setattr(
        "epicore.models.pace.monotonic", itertools.count(0, seconds_a_call).__next__
    )
    epicore.simulate(NETWORK, 0.5, disease=epicore.Disease(9, 2), runs=10_000, threads=1)
    told = [record.getMessage() for record in caplog.records if record.name == "epicore.pace"]
    assert bool(told) == bool(seconds_a_call)
    assert all(
        line.startswith("Simulating 10,000 outbreaks at beta = 0.5 may take") for line in told
    )
