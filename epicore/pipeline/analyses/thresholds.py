"""The jobs of every study: spectral thresholds and Monte Carlo sweeps."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import polars as pl

from epicore.models.control.scenarios import by_model, simulated, threshold_frame
from epicore.models.disease import Course
from epicore.models.epidemic import Epidemic
from epicore.models.outbreaks.monte_carlo import Sampling
from epicore.models.outbreaks.sweep_points import Order, SweepPoint, in_pieces
from epicore.models.outbreaks.sweeps import Sweep, sampler_of, survey_start, sweep, sweep_of
from epicore.models.parameters import Weighting
from epicore.network.reading import AS_RECORDED
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.analyses.lowest import place_rows, sweep_setting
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
        arguments = case.setting | {"with_shares": region.name == UNSPLIT}
        if swept and len(region.core.minor_positions):
            arguments |= sweep_setting(scope, region)
        yield Job("thresholds", spectral_thresholds, arguments, case.keys)
        if swept:  # a cluster sends the network to its workers once, if it is an argument itself
            arguments = case.disease | monte_carlo.model_dump() | {"label": region.name}
            yield Job("sweep", simulated_threshold, arguments, case.keys, divided_threshold)


def spectral_thresholds(
    epidemic: Epidemic, min_nodes: int, mu_label: str, with_shares: bool, **sweeping: Any
) -> Tables:
    """A component that decides in place of the giant one is simulated here, by `sweeping`."""
    found, check = by_model(epidemic, min_nodes), None
    if sweeping and not found["cb"].in_giant:
        check = simulated(epidemic, found["cb"], **sweeping)
    warnings = {model: each.warnings(mu_label) for model, each in found.items()}
    rows = threshold_frame({model: each.giant for model, each in found.items()})
    outlooks = [
        each.giant.outlook or " ".join(warnings[model]) if each.giant.beta_crit is None else None
        for model, each in found.items()
    ]
    return place_rows(epidemic.network, found, AS_RECORDED, with_shares, check) | {
        "thresholds": rows.select("model", "status", "reason", "beta_crit").with_columns(
            outlook=pl.Series(outlooks, dtype=pl.String)
        ),
        "notes": note_rows(chain(*warnings.values())),
    }


def simulated_threshold(**arguments: Any) -> Tables:
    return _sweep_rows(sweep(**arguments))


def divided_threshold(workers: Workers, beta: Sequence[float], **arguments: Any) -> Tables:
    """As `simulated_threshold`, with the search here and the realisations on the workers."""

    def ask(orders: Sequence[Order]) -> list[SweepPoint]:
        return workers.map(sweep_piece, [arguments | {"order": order} for order in orders])

    [start] = workers.map(sweep_start, [arguments])
    sampler = in_pieces(ask, _PIECES_PER_SLOT * workers.slots)
    return _sweep_rows(sweep_of(*_checked(**arguments), beta, start, sampler))


def sweep_start(**arguments: Any) -> float:
    return survey_start(_checked(**arguments)[0])


def sweep_piece(order: Order, **arguments: Any) -> SweepPoint:
    return sampler_of(*_checked(**arguments))([order])[0]


def _checked(
    network: TemporalNetwork, mu: Course, weighting: Weighting, random_start: bool, **sampling: Any
) -> tuple[Epidemic, Sampling, bool]:
    return Epidemic.of(network, mu, weighting), Sampling(**sampling), random_start


def _sweep_rows(found: Sweep) -> Tables:
    numbers = {"beta_crit": found.beta, "beta_low": found.beta_low, "beta_high": found.beta_high}
    texts = {"model": "mc", "status": found.status, "reason": found.reason}
    schema = dict.fromkeys(numbers, pl.Float64) | dict.fromkeys(texts, pl.String)
    return {
        "thresholds": pl.DataFrame([numbers | texts], schema=schema),
        "sweeps": found.to_polars(),
        "outbreak_sizes": found.distributions(),
    }
