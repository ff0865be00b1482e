"""The forecast and the visiting list: on simulated outbreaks, and for a whole country."""

from __future__ import annotations

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import epicore
from benchmarks.timing import SHARED, country
from epicore import TemporalNetwork
from epicore.models.routes import RecordedContacts

DATA = Path(os.environ.get("REAL_DATA", SHARED / "data"))
_FUTURES = 50  # of each outbreak
_POOL, _FROM_A_POOL = 2000, 10
_SENSITIVITY = 0.9
_ROUNDS, _TESTS_A_ROUND = (6, 4, 2, 0), 8  # steps before now
_VISITS = (5, 20)
_NEVER = np.iinfo(np.int16).max


@dataclass(frozen=True)
class Setting:
    """An outbreak starts at step `first`, and is investigated at `now`."""

    file: str
    step: str | int
    directed: bool
    first: int
    now: int
    horizon: int
    beta: float
    mu: float
    outbreaks: int
    single: tuple[str, ...] = ("latest",)
    """The single periods of trade that the records allow."""


SETTINGS = (
    Setting(
        "pernambuco/movements.csv",
        "1d",
        True,
        400,
        489,
        28,
        0.03,
        1 / 28,
        200,
        ("latest", "last_year"),
    ),
    Setting("transfers/transfers.csv", "1d", True, 0, 64, 28, 0.6, 1 / 60, 800),
    Setting("conference/ht2009_contact_list.dat.gz", 3600, False, 0, 34, 24, 0.01, 1 / 24, 200),
)


@dataclass(frozen=True, eq=False)
class World:
    """A plain SIR simulation of many runs side by side, which shares no code with the forecast.

    A state holds by run and holding the first infectious step, and the step after the last.
    """

    network: TemporalNetwork
    setting: Setting

    def started(self, origin: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """An outbreak from each origin, followed until now."""
        setting, runs = self.setting, len(origin)
        state = np.full((2, runs, self.network.n_nodes), _NEVER, np.int16)
        state[0, np.arange(runs), origin] = 0
        state[1, np.arange(runs), origin] = rng.geometric(setting.mu, runs)
        return self.advanced(state, range(setting.now - setting.first), rng)

    def advanced(self, state, steps: range, rng: np.random.Generator, closed=()) -> np.ndarray:
        """Equal generators give equal luck, whichever holdings are closed."""
        network, (begin, end) = self.network, (state := state.copy())
        psi = RecordedContacts("compound").transmission(network, self.setting.beta)
        psi[np.isin(network.contact_source, closed) | np.isin(network.contact_target, closed)] = 0
        for step in steps:
            rows = slice(*np.searchsorted(network.contact_step, [step, step + 1]))
            source, target = network.contact_source[rows], network.contact_target[rows]
            hit = rng.random((len(begin), len(source))) < psi[rows]
            lasts = rng.geometric(self.setting.mu, hit.shape)
            hit &= (begin[:, source] <= step) & (step < end[:, source])
            run, contact = np.nonzero(hit & (begin[:, target] == _NEVER))
            begin[run, target[contact]] = step + 1
            end[run, target[contact]] = step + 1 + lasts[run, contact]
        return state

    def investigations(self, count: int, rng: np.random.Generator) -> Iterator[tuple]:
        """The true state and the results, given that one random holding tested positive.

        Later tests go to partners of the positives. They depend only on what has been seen, so
        that a right forecast is calibrated.
        """
        now = self.setting.now - self.setting.first
        day = now - _ROUNDS[0] - 2
        for number in range(count):
            if number % _FROM_A_POOL == 0:
                pool = self.started(rng.integers(self.network.n_nodes, size=_POOL), rng)
                run, node = np.nonzero((pool[0] <= day) & (day < pool[1]))
            chosen = rng.integers(len(run))
            state, tests = pool[:, run[chosen]], [(node[chosen], day, True)]
            for step in now - np.array(_ROUNDS):
                partners = np.flatnonzero(self.contacts_with(positives(tests), step))
                partners = np.setdiff1d(partners, [test[0] for test in tests])
                for k in rng.permutation(partners)[:_TESTS_A_ROUND]:
                    ill = state[0, k] <= step < state[1, k]
                    tests.append((k, step, ill and rng.random() < _SENSITIVITY))
            yield state, tests

    def contacts_with(self, nodes: list[int], before: int) -> np.ndarray:
        """For each holding, its movements to and from some holdings."""
        network = self.network
        past = network.contact_step < before
        ends = np.stack([network.contact_source[past], network.contact_target[past]])
        return np.bincount(ends[np.isin(ends[::-1], nodes)], minlength=network.n_nodes)


def positives(tests: list[tuple]) -> list[int]:
    return [node for node, _, positive in tests if positive]


def labelled(network: TemporalNetwork, tests: list[tuple], first: int) -> list[tuple]:
    return [
        (network.nodes[node], int(first + step), "positive" if positive else "negative")
        for node, step, positive in tests
    ]


def forecast_and_visits() -> Iterator[str]:
    """Intervals and visits on simulated outbreaks, which go on in the recorded trade."""
    for setting in SETTINGS:
        if not (DATA / setting.file).exists():
            print(f"  skipped: {setting.file}; set REAL_DATA to the folder that holds it")
            continue
        scores = defaultdict(list)
        for case in _scored(setting):
            for name, value in case.items():
                scores[name].append(value)
        yield Path(setting.file).parent.name
        for name, values in scores.items():
            error = np.std(values, ddof=1) / np.sqrt(len(values))
            yield f"  {name}: {np.mean(values):.3f} ± {error:.3f}"


def _scored(setting: Setting) -> Iterator[dict[str, float]]:
    network = epicore.read_network(
        DATA / setting.file, step=setting.step, directed=setting.directed
    )
    world = World(network.during(setting.first, setting.now + setting.horizon), setting)
    rng = np.random.default_rng(1)
    for number, (state, tests) in enumerate(world.investigations(setting.outbreaks, rng)):
        seen = epicore.infer(
            network,
            labelled(network, tests, setting.first),
            setting.beta,
            setting.mu,
            sensitivity=_SENSITIVITY,
            introduced=(setting.first, setting.first),
            now=setting.now,
        )
        yield _scores(world, seen, state, positives(tests), number)


def _scores(
    world: World, seen: epicore.Inference, state: np.ndarray, known: list[int], seed: int
) -> dict[str, float]:
    network, horizon = world.network, world.setting.horizon
    now = network.period - horizon
    ill, cases = (state[0] <= now) & (now < state[1]), int((state[0] <= now).sum())
    start = np.repeat(state[:, None], _FUTURES, axis=1)

    @cache
    def closing(found: frozenset[int]) -> np.ndarray:
        rng = np.random.default_rng([2, seed])
        after = world.advanced(start, range(now, now + horizon), rng, [*known, *found])
        return (after[0] < _NEVER).sum(axis=1) - cases

    def new_cases(visited: np.ndarray) -> np.ndarray:
        """The positives are closed, and so is whoever a visit finds infectious."""
        return closing(frozenset(visited[ill[visited]]))

    def ranked(values: np.ndarray) -> np.ndarray:
        order = np.lexsort((np.random.default_rng([3, seed]).random(len(values)), -values))
        return order[~np.isin(order, known)]

    true = new_cases(np.empty(0, int))
    scores = {"not converged": 1.0 - seen.converged, "true new cases": true.mean()}
    orders = {
        "probability": ranked(seen.infectious),
        "contacts with positives": ranked(world.contacts_with(known, now)),
    }
    for trade in ("recorded", *world.setting.single, None):
        name, ahead = trade or "default", epicore.forecast(seen, horizon, trade=trade, seed=seed)
        row = ahead.summary().row(0, named=True)
        scores |= {
            f"{name} trade, mean": row["mean"],
            f"{name} trade, width of the interval": row["high"] - row["low"],
            f"{name} trade, truth inside": np.mean((row["low"] <= true) & (true <= row["high"])),
            f"{name} trade, truth above": np.mean(true > row["high"]),
        }
        if trade in world.setting.single:
            continue
        visits = epicore.visiting_list(seen, horizon, trade=trade, seed=seed)
        first = visits.nodes[: max(_VISITS)]
        order = orders[f"the list on {name} trade"] = np.array(list(map(network.index, first)), int)
        scores[f"{name} trade, first visit, stated"] = visits.prevented[:1].sum()
        scores[f"{name} trade, first visit, true"] = np.mean(true - new_cases(order[:1]))
    scores["undetected cases, mean"], low, high = ahead.undetected
    scores["undetected cases, true"] = cases - len(known)
    scores["undetected cases, truth inside"] = float(low <= cases - len(known) <= high)
    for count in _VISITS:
        saved = {name: np.mean(true - new_cases(order[:count])) for name, order in orders.items()}
        scores |= {f"prevented by {count} visits, by {name}": saved[name] for name in saved}
        gain = saved["the list on default trade"] - saved["probability"]
        scores[f"prevented by {count} visits, the default list less probability"] = gain
    return scores


def national_forecast() -> Iterator[str]:
    """CPU time on 90 days of the full-size demo, with 20 positives and 200 negatives."""
    network, rng = country().network(), np.random.default_rng(1)
    first, now = network.period - 90, network.period
    setting = Setting("", "1d", True, first, now, 28, 0.1, 1 / 28, 1)
    world = World(network.during(first, now), setting)
    pool = world.started(rng.choice(world.network.contact_source, 100), rng)  # busy sellers
    ill = (pool[0] <= 87) & (pool[1] > 87)
    run = np.abs(ill.sum(axis=1) - 300).argmin()
    known = list(rng.choice(np.flatnonzero(ill[run]), 20, replace=False))
    healthy = np.flatnonzero((world.contacts_with(known, 87) > 0) & ~ill[run])
    tests = [(k, 87, k in known) for k in [*known, *rng.permutation(healthy)[:200]]]
    seen = epicore.infer(
        network,
        labelled(network, tests, first),
        setting.beta,
        setting.mu,
        sensitivity=_SENSITIVITY,
        introduced=(first, first + 30),
        now=now,
    )
    yield f"{len(tests)} results, {(pool[0, run] < _NEVER).sum():,} true cases, {seen!r}"
    epicore.visiting_list(seen, 1, runs=1), epicore.forecast(seen, 1, runs=1)  # compiles
    start = time.process_time()
    visits = epicore.visiting_list(seen)
    yield f"the list of {len(visits.nodes):,} holdings: {time.process_time() - start:.1f} s"
    start = time.process_time()
    ahead = epicore.forecast(seen, measures=epicore.standard_measures(visits))
    yield f"{ahead!r}: {time.process_time() - start:.1f} s"
