"""Jobs for the static limits, spectral radii and critical recovery probabilities."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from epicore.models.critical import critical_mu
from epicore.models.limits import limits
from epicore.models.matrices import spectral_radius
from epicore.models.parameters import per_node
from epicore.pipeline.jobs import Job
from epicore.pipeline.notes import note_rows
from epicore.pipeline.rivals import with_rivals
from epicore.pipeline.scope import Scope
from epicore.pipeline.threshold_jobs import MODELS
from epicore.store.writing import Tables


def spectral_jobs(scope: Scope) -> Iterator[Job]:
    study = scope.study
    if study.limits is not None:
        for case in scope.cases("limits", study.limits):
            yield Job("limits", limit_rows, case.disease, case.keys)
    if study.spectral_radius is not None:
        for case in scope.cases("spectral_radius", study.spectral_radius):
            for beta in study.spectral_radius.beta:
                values, named = scope.transmission(case.region, beta)
                arguments = case.disease | {"beta": values}
                yield Job("spectral-radius", radius_rows, arguments, case.keys | named)
    if study.critical_mu is not None:
        for chosen in scope.chosen_regions("critical_mu", study.critical_mu.regions):
            region = with_rivals(scope.graph.network, chosen)
            for beta in study.critical_mu.beta:
                values, named = scope.transmission(region, beta)
                arguments = {"network": region.core.network, "beta": values}
                arguments["weighting"] = study.model.weighting
                yield Job("critical-mu", critical_rows, arguments, {"region": region.name} | named)


def limit_rows(mu: Any, **setting: Any) -> Tables:
    mu = per_node(setting["network"], "mu", mu)  # it may differ only outside this core
    if not isinstance(mu, float):
        return {"notes": note_rows(remarks=["The static limits need one mu for all nodes."])}
    return {"limits": limits(mu=mu, **setting).to_polars()}


def radius_rows(**setting: Any) -> Tables:
    logs = [spectral_radius(model=model, log=True, **setting) for model in MODELS]
    return {"spectral_radii": pl.DataFrame({"model": MODELS, "log_radius": logs})}


def critical_rows(**setting: Any) -> Tables:
    rows = pl.concat(critical_mu(model=model, **setting).to_polars() for model in MODELS)
    return {"critical_mu": rows.rename({"mu": "mu_crit"})}
