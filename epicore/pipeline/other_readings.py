"""Doubts about how the files were read, each with the threshold of the other reading."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from epicore.errors import EpicoreError
from epicore.ingest import ContactOptions, Contacts
from epicore.ingest.contacts import read_coded
from epicore.ingest.formats.files import InMemory
from epicore.ingest.step import AUTO
from epicore.models.parameters import Weighting
from epicore.network.reading import Doubt
from epicore.study.probabilities import Written

_CHEAP_ROWS = 300_000  # Reading this many rows again takes about a second.


@dataclass(frozen=True)
class WeighedDoubt(Doubt):
    """A doubt, with the threshold that the other reading of the files would give."""

    other_reading: str | None = None
    """The other reading's settings and result, in words."""
    other_beta: float | None = None


def with_step_for(options: ContactOptions, recoveries: Sequence[Written]) -> ContactOptions:
    """The options, with a step that follows the data if no μ depends on its length."""
    if options.step is None and recoveries and all(mu.seconds for mu in recoveries):
        return options.model_copy(update={"step": AUTO})
    return options


def all_doubts(contacts: Contacts, recoveries: Sequence[Written]) -> list[Doubt]:
    """The reader's doubts, and the doubt that a μ per step was meant for a longer step."""
    per_step = [mu.value for mu in recoveries if mu.seconds is None]
    about_step = contacts.reading.step_doubt(contacts.clock, max(per_step, default=0))
    return [*contacts.reading.doubts, *filter(None, [about_step])]


def weigh_doubts(
    doubts: Sequence[Doubt],
    contacts: Contacts,
    options: ContactOptions,
    base: Path,
    mu: Written | None,
    weighting: Weighting,
    frame: InMemory | None = None,
) -> list[WeighedDoubt]:
    """The doubts, each with its other reading's lowest CB threshold if the files are small."""
    from epicore.models.spectral.thresholds import threshold  # `init` has no need of Numba
    from epicore.network.cores import FEWEST_IN_A_CORE, extract_core, part_of

    weighed = [WeighedDoubt(**asdict(doubt)) for doubt in doubts]
    if mu is None or contacts.files["rows_read"].sum() > _CHEAP_ROWS:
        return weighed

    def result(settings: dict[str, Any]) -> tuple[str | None, float | None]:
        try:
            other = ContactOptions.model_validate(options.model_dump() | settings)
            network = replace(read_coded(other, base, frame).network(), reading=None)
            cores = part_of(network, extract_core(network, FEWEST_IN_A_CORE).all_positions)
            beta = threshold(cores, mu.per_step(network.clock), "cb", weighting).beta
        except (EpicoreError, ValidationError):
            return None, None
        given = " and ".join(f"{key} = {json.dumps(value)}" for key, value in settings.items())
        found = "there is no CB threshold" if beta is None else f"the CB threshold is {beta:.3g}"
        return f"With {given}, {found} at mu = {mu.text}.", beta

    open_to = [n for n, doubt in enumerate(weighed) if doubt.settings]
    for n in open_to:
        words, beta = result(weighed[n].settings)
        if len(open_to) > 1 and n == open_to[-1]:
            together = {key: value for doubt in doubts for key, value in doubt.settings.items()}
            words = " ".join(filter(None, [words, result(together)[0]])) or None
        weighed[n] = replace(weighed[n], other_reading=words, other_beta=beta)
    return weighed


def doubt_rows(doubts: Sequence[WeighedDoubt]) -> pl.DataFrame:
    """The rows of `all_runs.doubts`."""
    schema = dict.fromkeys(("kind", "message", "other_reading"), pl.String)
    rows = [(d.kind, str(d.message), d.other_reading, d.other_beta) for d in doubts]
    return pl.DataFrame(rows, {**schema, "other_beta": pl.Float64}, orient="row")
