"""`epicore run`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from epicore.cli.reading import Memory
from epicore.cli.terminal import show

Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")]
Details = Annotated[
    bool, typer.Option("--details", help="Show every answer, note, table and finished job.")
]


def run(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    direct: Direct = False,
    force: Annotated[bool, typer.Option("--force", help="Compute everything again.")] = False,
    figures: Annotated[
        bool, typer.Option(help="After the answer, write the figures for papers.")
    ] = True,
    memory: Memory = None,
    details: Details = False,
) -> None:
    """Run a study, or refresh it if its files have changed."""
    from epicore.cli.progress import shown_progress
    from epicore.cli.summary import show_summary
    from epicore.pipeline.refresh import Run, run_study
    from epicore.study.loading import load_study

    def answer(finished: Run) -> None:
        progress.end_bar()
        if not finished.changed:
            show(f"Nothing has changed since run {finished.run_id}; its results stand.")
        show_summary(finished.database, finished.run_id, details)
        if finished.report:
            show(f"Report: {finished.report}")
        sys.stdout.flush()

    loaded = load_study(study)
    if memory:
        loaded = loaded.model_copy(update={"memory": memory})
    with shown_progress(details) as progress:
        run_study(
            loaded, direct=direct, force=force, progress=progress, figures=figures, on_answer=answer
        )
