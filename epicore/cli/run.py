"""`epicore run`."""

from pathlib import Path
from typing import Annotated

import typer

Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")]


def run(
    study: Annotated[Path, typer.Argument(help="The study file.")], direct: Direct = False
) -> None:
    """Run a study, from its files to the database."""
    from epicore.cli.progress import shown_progress
    from epicore.cli.summary import show_summary
    from epicore.pipeline.running import run_study

    with shown_progress() as progress:
        finished = run_study(study, direct=direct, progress=progress)
    show_summary(finished.database, finished.run_id)
