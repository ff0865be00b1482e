"""From test results that were typed or uploaded to an outbreak's answers."""

import base64
import binascii
import re
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl
from werkzeug.utils import secure_filename

from epicore.errors import EpicoreError, InputError
from epicore.explorer.cases import NO_EAR_TAGS
from epicore.explorer.guard import LARGEST_UPLOAD
from epicore.explorer.run import Run
from epicore.ingest.laboratory.results import LabResults
from epicore.pipeline.investigation.answers import investigate
from epicore.pipeline.investigation.assumptions import disease_of, read_outbreak, section_for
from epicore.pipeline.progress import Progress
from epicore.report.outbreak_answers import VIEWS, Answers
from epicore.report.text import counted
from epicore.store.sharing.pseudonyms import Scrubber
from epicore.study.analyses.outbreak import OutbreakSection

# Messages about the form's numbers, which name no holding.
_OF_THE_FORM = r"The probability|(beta|sensitivity|specificity) = \W*[\d.%', -]+\W* cannot"
TOO_LARGE = f"The file is larger than {LARGEST_UPLOAD // 2**20} MB. Use `epicore outbreak` for it."
_NOT_WITH_PSEUDONYMS = (
    "may name a holding, so with pseudonyms it goes to the explorer's terminal alone"
)


@dataclass(frozen=True)
class Finding:
    answers: Answers
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """These and the notes are on how the results were read."""


def stored_finding(run: Run) -> Finding | None:
    """The outbreak of the study, if it has one."""
    if run.view("investigation").is_empty():
        return None
    return Finding(
        Answers({name: run.view(name) for name in VIEWS}, run.clock, run.beta_unit, run.in_doubt)
    )


@dataclass(frozen=True, eq=False)
class Enquiry:
    """Test results and settings. What is typed names holdings as they are shown."""

    name: str
    content: bytes
    settings: Mapping[str, Any]
    typed: bool

    @classmethod
    def of_text(cls, text: str, settings: Mapping[str, Any]) -> "Enquiry":
        if not text.strip():
            raise InputError("Type some results, or upload a file of them.")
        if "\t" not in text.partition("\n")[0]:  # cells were pasted below the form's own heading
            text = text.replace("\t", ",")
        return cls("typed.csv", text.encode(errors="replace"), settings, typed=True)

    @classmethod
    def of_upload(cls, upload: Mapping[str, Any] | None, settings: Mapping[str, Any]) -> "Enquiry":
        """`upload` has the file's `name`, and unless it is too large its `contents` in base64."""
        if not upload:
            raise InputError("Choose a file of test results first.")
        try:
            content = base64.b64decode((upload["contents"] or "").partition(",")[2], validate=True)
        except binascii.Error:
            raise InputError("The file did not arrive whole. Choose it again.") from None
        if upload["contents"] is None or len(content) > LARGEST_UPLOAD:
            raise InputError(TOO_LARGE)
        if not content:
            raise InputError("The file is empty.")
        name = secure_filename(f"uploaded-{upload['name'][-80:]}")
        return cls(name, content, settings, typed=False)

    def answer(self, run: Run, progress: Progress, tell: Callable[[str], None]) -> Finding:
        """As `epicore outbreak`. With pseudonyms, what could name a holding goes to `tell`."""
        stored = run.study.get("outbreak") or {}
        try:
            section = section_for(Path(self.name), stored, dict(self.settings))
            disease_of(run.real_graph, section, run.background)
        except InputError as error:
            if run.key and not re.match(_OF_THE_FORM, str(error)):
                raise _withheld(error, tell) from None
            raise InputError(re.sub(r" \(--[^)]*\)", "", str(error))) from None
        try:
            progress.stage("Reading the results")
            results = self._read(run, section)
            tables = investigate(
                run.real_graph, results, section, run.background, run.real_bypassed, progress
            )
        except EpicoreError as error:
            raise (_withheld(error, tell) if run.key else error) from None
        notes, warnings = results.notes, results.warnings
        if run.key:
            scrub = Scrubber(run.key).scrub
            tables = {name: scrub(name, rows) for name, rows in tables.items()}
            for message in (*notes, *warnings):
                tell(message)
            held = (
                f"Reading the results gave {counted(len(warnings), 'warning')}. "
                f"The text {_NOT_WITH_PSEUDONYMS}."
            )
            notes, warnings = (), (held,) * bool(warnings)
        if run.view("market_flows")["followed"].sum():
            warnings += (NO_EAR_TAGS,)
        return Finding(Answers(tables, run.clock, run.beta_unit, run.in_doubt), notes, warnings)

    def _read(self, run: Run, section: OutbreakSection) -> LabResults:
        graph = run.graph if self.typed else run.real_graph
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / self.name).write_bytes(self.content)
            results = read_outbreak(graph, section, run.background, Path(folder))
        if graph is run.real_graph:
            return results
        real = pl.col("holding").replace(graph.nodes["node"], run.real_graph.nodes["node"])
        return replace(results, rows=results.rows.with_columns(real))


def _withheld(error: EpicoreError, tell: Callable[[str], None]) -> InputError:
    tell(f"Error: {error}")
    line = re.search(r"(?:, |\()(line \d+)[:)]", str(error))
    where = f" at {line[1]}" if line else ""
    return InputError(f"The results cannot be used{where}. The reason {_NOT_WITH_PSEUDONYMS}.")
