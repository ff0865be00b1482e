"""The jobs of every study: spectral thresholds and Monte Carlo sweeps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from epicore.models.disease import Course
from epicore.models.outbreaks.monte_carlo import Simulator
from epicore.models.outbreaks.sweep_points import Order, SweepPoint, in_pieces
from epicore.models.outbreaks.sweeps import Sweep, sample, survey_start, sweep, sweep_with
from epicore.models.parameters import MODELS, Weighting
from epicore.models.spectral.thresholds import minor_component_warning, outlook, threshold
from epicore.network.clock import Clock
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.jobs import Job, Workers, note_rows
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
        minor_components = {
            "minor_components": region.core.minor_components,
            "minor_mu": case.recovery.at(region.positions[region.core.minor_positions]),
            "mu_label": case.recovery.label,
            "step_seconds": scope.clock.step_seconds,
        }
        yield Job("thresholds", spectral_thresholds, case.disease | minor_components, case.keys)
        if monte_carlo.runs > 0 and case.recovery.label not in unswept:
            settings = monte_carlo.model_dump() | {"label": region.name}
            arguments = case.disease | settings
            yield Job("sweep", simulated_threshold, arguments, case.keys, divided_threshold)


def spectral_thresholds(
    network: TemporalNetwork,
    mu: Course,
    weighting: Weighting,
    minor_components: TemporalNetwork,
    minor_mu: Course,
    mu_label: str,
    step_seconds: float | None = None,
) -> Tables:
    """The outlook speaks of time, so the length of a step is among the arguments."""
    network = replace(network, clock=Clock(network.period, step_seconds=step_seconds))
    found = [threshold(network, mu, model, weighting) for model in MODELS]
    warnings = (
        minor_component_warning(giant, minor_components, minor_mu, weighting, mu_label)
        for giant in found
    )
    rows = pl.concat(result.to_polars() for result in found)
    outlooks = [
        None if each.beta else outlook(network, each.model, weighting, in_core=True, course=mu)
        for each in found
    ]
    rows = rows.with_columns(outlook=pl.Series(outlooks, dtype=pl.String))
    return {
        "thresholds": rows.select("model", "status", "reason", "outlook", beta_crit="beta"),
        "notes": note_rows(filter(None, warnings)),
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
) -> Tables:
    """As `simulated_threshold`, with the search here and the realisations on the workers."""
    disease = {"network": network, "mu": mu, "weighting": weighting}
    streams = disease | {"seed": seed, "label": label, "threads": threads}

    def ask(orders: Sequence[Order]) -> list[SweepPoint]:
        return workers.map(sweep_piece, [streams | {"order": order} for order in orders])

    [start] = workers.map(survey_start, [disease])
    sampler = in_pieces(ask, _PIECES_PER_SLOT * workers.slots)
    return _sweep_rows(sweep_with(sampler, network.n_nodes, runs, seed, start, beta))


def sweep_piece(network: TemporalNetwork, mu: Course, order: Order, **settings: Any) -> SweepPoint:
    return sample(Simulator(network, **settings), mu, order)


def _sweep_rows(found: Sweep) -> Tables:
    numbers = {"beta_crit": found.beta, "beta_low": found.beta_low, "beta_high": found.beta_high}
    texts = {"model": "mc", "status": found.status, "reason": found.reason}
    schema = dict.fromkeys(numbers, pl.Float64) | dict.fromkeys(texts, pl.String)
    return {
        "thresholds": pl.DataFrame([numbers | texts], schema=schema),
        "sweeps": found.to_polars(),
        "outbreak_sizes": found.distributions(),
    }
