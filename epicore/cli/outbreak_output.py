"""An outbreak's answers in the terminal, as CSV or JSON, and as a workbook."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path

import polars as pl

from epicore.cli.terminal import indented, show, show_table, tell
from epicore.errors import InputError
from epicore.ingest.diagnostics import counted
from epicore.ingest.laboratory.results import LabResults
from epicore.report.blocks import Statement, Table
from epicore.report.outbreak_answers import VIEWS, Answers
from epicore.store.sharing.exporting import write_workbook

_ORDER = {
    "visiting_list": "rank",
    "forecast_scenarios": "rank",
    "probable_origins": "-probability",
    "infection_risk": "-infected",
    "test_results": "line",
}
_NO_VISITS = {"rank": pl.Int64, "node": pl.String}


def tell_reading(results: LabResults, pseudonymised: bool) -> None:
    """How the file was read. These messages quote it, so they do not go with pseudonyms."""
    messages = [f"Note: {note}" for note in results.notes]
    messages += [f"Warning: {warning}" for warning in results.warnings]
    if pseudonymised and messages:
        messages = [
            f"Note: {counted(len(results.notes), 'note')} and "
            f"{counted(len(results.warnings), 'warning')} on the file may name holdings. "
            "To see them, leave out --pseudonymise."
        ]
    for message in messages:
        tell(message)


def show_blocks(blocks: Iterable[Statement | Table], say: Callable[[str], None] = show) -> None:
    for block in blocks:
        say(f"\n{block.title}")
        for text in block.sentences if isinstance(block, Statement) else [block.reading]:
            say(indented(text))
        if isinstance(block, Table):
            show()
            show_table(block.header, block.rows, left=range(block.text_columns))


def show_answers(answers: Answers, form: str, top: int) -> None:
    """With CSV and JSON, the sentences go to standard error."""
    if form == "table":
        show_blocks(answers.blocks(top))
        return
    show_blocks((block for block in answers.blocks(top) if isinstance(block, Statement)), tell)
    tables = _tables(answers)
    if form == "csv":
        print(tables["visiting_list"].write_csv().rstrip("\n"))
    else:
        print(json.dumps({name: rows.to_dicts() for name, rows in tables.items()}, default=str))


def check_workbook(path: Path, tests: Path) -> None:
    if path.suffix.lower() != ".xlsx" or path.is_dir():
        raise InputError(
            f"--output {path} must be a file that ends in .xlsx. For CSV, use --format csv."
        )
    if path.exists() and tests.exists() and path.samefile(tests):
        raise InputError(f"--output {path} would overwrite the test results. Name another file.")


def write_visits(answers: Answers, preface: Iterable[str], path: Path) -> None:
    """A workbook that opens on the visiting list. Its second sheet has the sentences."""
    lines = [("The movements", text) for text in preface if text]
    for block in answers.blocks(top=0):
        if isinstance(block, Statement):
            lines += [(block.title, text) for text in block.sentences]
    if answers.inferred:
        lines.append(("Future trade", answers.head["future_trade"]))
    summary = pl.DataFrame(lines, dict.fromkeys(("subject", "text"), pl.String), orient="row")
    tables = _tables(answers)
    visits = tables.pop("visiting_list")
    if "source" in visits:
        reasons = pl.Series("reason", list(map(answers.reason, visits.to_dicts())), pl.String)
        visits = visits.clone().insert_column(visits.get_column_index("source"), reasons)
    if answers.clock.has_dates:
        visits = visits.drop("step", "tested_step", strict=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_workbook({"visiting_list": visits, "summary": summary} | tables, path)


def _tables(answers: Answers) -> dict[str, pl.DataFrame]:
    """The tables with their dates, in the order in which they are read."""
    tables = {"visiting_list": pl.DataFrame(schema=_NO_VISITS)}
    for name in (name for name in VIEWS if name in answers.views):
        rows = answers.views[name]
        if by := _ORDER.get(name):
            rows = rows.sort(by.lstrip("-"), descending=by[0] == "-", maintain_order=True)
        steps = {"time": "step", "tested_time": "tested_step"}
        tables[name] = answers.clock.dated(rows, **{k: v for k, v in steps.items() if v in rows})
    visits = tables["visiting_list"]
    first = [
        name for name in visits.columns if name not in ("weight", "tested_step", "tested_time")
    ]
    tables["visiting_list"] = visits.select(*first, pl.exclude(first))
    if answers.caution:
        caution = pl.lit(answers.caution).alias("caution")
        return {name: rows.with_columns(caution) for name, rows in tables.items()}
    return tables
