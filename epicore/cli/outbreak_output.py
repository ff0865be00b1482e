"""An outbreak's answers in the terminal, as CSV or JSON, and as a workbook."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path

from epicore.cli.terminal import indented, show, show_table, tell
from epicore.errors import InputError
from epicore.ingest.laboratory.results import LabResults
from epicore.report.blocks import Statement, Table
from epicore.report.outbreak_answers import Answers
from epicore.report.outbreak_workbook import dated_tables
from epicore.store.sharing.exporting import without_formulas


def tell_reading(results: LabResults, pseudonymised: bool) -> None:
    """How the file was laid out. These remarks quote it, so they do not go with pseudonyms."""
    if not pseudonymised:
        for remark in results.remarks:
            tell(f"Note: {remark}")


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
    tables = dated_tables(answers)
    if form == "csv":
        print(without_formulas(tables["visiting_list"]).write_csv().rstrip("\n"))
    else:
        print(json.dumps({name: rows.to_dicts() for name, rows in tables.items()}, default=str))


def check_workbook(path: Path, tests: Path) -> None:
    if path.suffix.lower() != ".xlsx" or path.is_dir():
        raise InputError(
            f"--output {path} must be a file that ends in .xlsx. For CSV, use --format csv."
        )
    if path.exists() and tests.exists() and path.samefile(tests):
        raise InputError(f"--output {path} would overwrite the test results. Name another file.")
