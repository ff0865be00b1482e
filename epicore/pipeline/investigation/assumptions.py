"""What an investigation takes from the rest of the study, and its defaults."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from epicore.errors import InputError
from epicore.ingest.laboratory.reading import read_results
from epicore.ingest.laboratory.results import LabResults
from epicore.network.clock import Clock
from epicore.network.durations import DAY
from epicore.network.labels import name_some
from epicore.network.moments import parse_moment
from epicore.pipeline.scope import Recovery, lay_out, lay_out_disease
from epicore.store.graph import Graph
from epicore.study.analyses.diseases import DiseaseSection, MarketsSection
from epicore.study.analyses.outbreak import OutbreakSection
from epicore.study.base import Section
from epicore.study.sections import ModelSection


class Background(Section):
    """The parts of a study that bear on an investigation."""

    model: ModelSection
    diseases: list[DiseaseSection]
    markets: MarketsSection | None
    seed: int
    date_format: str | None
    identifiers: str | None

    @classmethod
    def of(cls, study: Mapping[str, Any]) -> Self:
        """From a study as the view `runs` holds it, also that of an earlier release."""
        return cls(
            model=study["model"],
            diseases=study.get("diseases", []),
            markets=study.get("markets"),
            seed=study["monte_carlo"]["seed"],
            date_format=study["contacts"].get("date_format"),
            identifiers=study["contacts"].get("identifiers"),
        )


def read_outbreak(
    graph: Graph, section: OutbreakSection, background: Background, folder: Path
) -> LabResults:
    """The section's file. Its identifiers are matched as strictly as those of the contacts."""
    identifiers = section.tests.identifiers or background.identifiers
    options = section.tests.model_copy(update={"identifiers": identifiers})
    return read_results(options, folder, graph.network)


def disease_of(
    graph: Graph, section: OutbreakSection, background: Background
) -> tuple[Recovery, list[float]]:
    """The course of a case and β. Raises `InputError` with what is missing."""
    diseases = {disease.name: disease for disease in background.diseases}
    choices = {mu.name: mu for mu in background.model.mu}
    name, beta = section.disease, section.beta
    if section.mu:
        choices = {mu.name: mu for mu in ModelSection.model_validate({"mu": section.mu.text}).mu}
        diseases = {}
    if name is None and len(diseases or choices) == 1:
        [name] = diseases or choices
    if name not in diseases and name not in choices:
        known = f"The study has {name_some([*diseases, *choices], 10)}."
        raise InputError(
            f"{'Say which disease this is' if name is None else f'There is no disease {name!r}'}. "
            f"{known} Set disease (--disease) to one of them, or give the mean infectious time as "
            "mu (--mu 28d)." + " Also give beta (--beta 0.01..0.05)." * (not (beta or diseases))
        )
    if name in diseases:
        return lay_out_disease(diseases[name], graph), beta or diseases[name].beta
    if beta is None:
        raise InputError(
            "The probability of transmission is needed. Give beta as a value or as a range, such "
            "as [0.01, 0.05] (--beta 0.01..0.05), or describe the disease in the study's "
            "[[diseases]]. If it is unknown, give a wide range, and the results will narrow it."
        )
    return lay_out(choices[name], graph.nodes, graph.clock), beta


def step_of(
    clock: Clock, given: str | None, name: str, date_format: str | None, last: bool = False
) -> int | None:
    """The step of a setting that is a date or a step."""
    if given is None:
        return None
    moment = parse_moment(given, date_format) if clock.has_dates else None
    return clock.step_at(moment or (int(given) if given.isdecimal() else given), name, last=last)


def about(clock: Clock, days: int) -> int:
    """The steps nearest to so many days. Without a unit of time, a step counts as a day."""
    return max(1, round(days * DAY / (clock.step_seconds or DAY)))
