"""The jobs of every study: spectral thresholds and Monte Carlo sweeps."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import polars as pl

from epicore.models.control.scenarios import by_model, simulated, threshold_frame
from epicore.models.disease import Course
from epicore.models.outbreaks.monte_carlo import Simulator
from epicore.models.outbreaks.sweep_points import Order, SweepPoint, in_pieces
from epicore.models.outbreaks.sweeps import Sweep, sample, survey_start, sweep, sweep_with
from epicore.models.parameters import Weighting
from epicore.network.reading import AS_RECORDED
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.analyses.lowest import place_rows
from epicore.pipeline.jobs import Job, Workers, note_rows
from epicore.pipeline.regions import UNSPLIT
from epicore.pipeline.scope import Scope
from epicore.store.writing import Tables
from epicore.study.base import EVERY_REGION, Analysis

# Several pieces for each worker even out the difference between small and large outbreaks.
_PIECES_PER_SLOT = 4


def threshold_jobs(scope: Scope) -> Iterator[Job]:
    monte_carlo = scope.study.monte_carlo
    unswept = {each.name for each in scope.study.entries("diseases") if not each.monte_carlo}
    for case in scope.cases("model", Analysis(regions=[EVERY_REGION])):
        region = case.region
        swept = monte_carlo.runs > 0 and case.recovery.label not in unswept
        settings = monte_carlo.model_dump() | {"label": region.name}
        arguments = {
            "network": region.network,
            "mu": case.course,
            "weighting": case.weighting,
            "min_nodes": scope.study.model.min_nodes,
            "mu_label": case.recovery.label,
            "with_shares": region.name == UNSPLIT,
            "sweeping": settings if swept and len(region.core.minor_positions) else None,
            "step_seconds": scope.clock.step_seconds,
        }
        yield Job("thresholds", spectral_thresholds, arguments, case.keys)
        if swept:
            arguments = case.disease | settings
            yield Job("sweep", simulated_threshold, arguments, case.keys, divided_threshold)


def spectral_thresholds(
    network: TemporalNetwork,
    mu: Course,
    weighting: Weighting,
    min_nodes: int,
    mu_label: str,
    with_shares: bool,
    sweeping: dict[str, Any] | None,
    step_seconds: float | None,
) -> Tables:
    """A component that decides in place of the giant one is simulated here, by `sweeping`.

    `step_seconds` is there for the fingerprint, since an outlook speaks of durations.
    """
    found, check = by_model(network, mu, weighting, min_nodes), None
    if sweeping and not found["cb"].in_giant:
        check = simulated(network, mu, found["cb"], weighting=weighting, **sweeping)
    warnings = {model: each.warnings(mu_label) for model, each in found.items()}
    rows = threshold_frame({model: each.giant for model, each in found.items()})
    outlooks = [
        each.giant.outlook or " ".join(warnings[model]) if each.giant.beta_crit is None else None
        for model, each in found.items()
    ]
    return place_rows(network, found, AS_RECORDED, with_shares, check) | {
        "thresholds": rows.select("model", "status", "reason", "beta_crit").with_columns(
            outlook=pl.Series(outlooks, dtype=pl.String)
        ),
        "notes": note_rows(chain(*warnings.values())),
    }


def simulated_threshold(network: TemporalNetwork, mu: Course, **settings: Any) -> Tables:
    return _sweep_rows(sweep(network, mu, **settings))


def divided_threshold(
    workers: Workers,
    network: TemporalNetwork,
    mu: Course,
    weighting: Weighting,
    runs: int,
    seed: int,
    beta: Sequence[float],
    label: str,
    threads: int | None,
    random_start: bool,
) -> Tables:
    """As `simulated_threshold`, with the search here and the realisations on the workers."""
    disease = {"network": network, "mu": mu, "weighting": weighting}
    streams = disease | {"seed": seed, "label": label, "threads": threads}
    streams |= {"random_start": random_start}

    def ask(orders: Sequence[Order]) -> list[SweepPoint]:
        return workers.map(sweep_piece, [streams | {"order": order} for order in orders])

    [start] = workers.map(survey_start, [disease])
    sampler = in_pieces(ask, _PIECES_PER_SLOT * workers.slots)
    return _sweep_rows(sweep_with(sampler, network.n_nodes, runs, seed, start, beta))


def sweep_piece(
    network: TemporalNetwork, mu: Course, order: Order, random_start: bool, **settings: Any
) -> SweepPoint:
    return sample(Simulator(network, **settings), mu, order, random_start)


def _sweep_rows(found: Sweep) -> Tables:
    numbers = {"beta_crit": found.beta, "beta_low": found.beta_low, "beta_high": found.beta_high}
    texts = {"model": "mc", "status": found.status, "reason": found.reason}
    schema = dict.fromkeys(numbers, pl.Float64) | dict.fromkeys(texts, pl.String)
    return {
        "thresholds": pl.DataFrame([numbers | texts], schema=schema),
        "sweeps": found.to_polars(),
        "outbreak_sizes": found.distributions(),
    }
