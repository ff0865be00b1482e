"""`epicore compare`."""

import json
from typing import Annotated

import typer

from epicore.cli.options import Database, StudyFile, TableOrJson, locate
from epicore.cli.terminal import show


def compare(
    before: Annotated[int, typer.Argument(metavar="BEFORE", help="The number of one run.")],
    after: Annotated[int, typer.Argument(metavar="AFTER", help="That of another, usually later.")],
    study: StudyFile = None,
    database: Database = None,
    form: TableOrJson = "table",
) -> None:
    """Say what differs between two runs, and whether the data or the settings moved a verdict."""
    from epicore.cli.comparison import comparison, show_comparison

    found = comparison(locate(database, study), before, after)
    if form == "json":
        show(json.dumps(found, indent=2, default=str))
    else:
        show_comparison(found)
