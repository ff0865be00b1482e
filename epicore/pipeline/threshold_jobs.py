"""The jobs of every study: spectral thresholds and Monte Carlo sweeps."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from epicore.models.parameters import Model, Weighting
from epicore.models.rivals import rival_warning
from epicore.models.sweeps import sweep
from epicore.models.thresholds import threshold
from epicore.network.arrays import Floats
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.jobs import Job
from epicore.pipeline.notes import note_rows
from epicore.pipeline.scope import Scope
from epicore.store.writing import Tables
from epicore.study.base import EVERY_REGION, Analysis

MODELS: tuple[Model, ...] = ("ib", "cb")


def threshold_jobs(scope: Scope) -> Iterator[Job]:
    monte_carlo = scope.study.monte_carlo
    for case in scope.cases("model", Analysis(regions=[EVERY_REGION])):
        region = case.region
        rivals = {
            "rivals": region.core.rivals,
            "rival_mu": case.recovery.at(region.positions[region.core.rival_positions]),
            "mu_label": case.recovery.label,
        }
        yield Job("thresholds", spectral_thresholds, case.disease | rivals, case.keys)
        if monte_carlo.runs > 0:
            settings = monte_carlo.model_dump() | {"label": region.name}
            yield Job("sweep", simulated_threshold, case.disease | settings, case.keys)


def spectral_thresholds(
    network: TemporalNetwork,
    mu: float | Floats,
    weighting: Weighting,
    rivals: TemporalNetwork,
    rival_mu: float | Floats,
    mu_label: str,
) -> Tables:
    found = [threshold(network, mu, model, weighting) for model in MODELS]
    warnings = (rival_warning(giant, rivals, rival_mu, weighting, mu_label) for giant in found)
    rows = pl.concat(result.to_polars() for result in found)
    return {
        "thresholds": rows.select("model", "status", "reason", beta_crit="beta"),
        "notes": note_rows(filter(None, warnings)),
    }


def simulated_threshold(network: TemporalNetwork, mu: float | Floats, **settings: Any) -> Tables:
    found = sweep(network, mu, **settings)
    numbers = {"beta_crit": found.beta, "beta_low": found.beta_low, "beta_high": found.beta_high}
    texts = {"model": "mc", "status": found.status, "reason": found.reason}
    schema = dict.fromkeys(numbers, pl.Float64) | dict.fromkeys(texts, pl.String)
    return {
        "thresholds": pl.DataFrame([numbers | texts], schema=schema),
        "sweeps": found.to_polars(),
        "outbreak_sizes": found.distributions(),
    }
