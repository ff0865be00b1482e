"""The command line. Each command imports what it needs when it runs."""

import os
import sys

import typer

import epicore
from epicore.cli import demo, init, intervene, run, serve, sharing, sql, status, threshold, trace
from epicore.cli.terminal import tell
from epicore.errors import EpicoreError, InputError

app = typer.Typer(
    name="epicore",
    help="Epidemic thresholds and outbreak risk on temporal contact networks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print records held in local variables
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    init.init,
    run.run,
    serve.serve,
    status.status,
    threshold.threshold,
    sql.sql,
    intervene.intervene,
    trace.trace,
    sharing.report,
    sharing.export,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"epicore {epicore.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    """Exit status: 0 for success, 2 for bad input or usage, 1 otherwise."""
    try:
        app()
    except BrokenPipeError:  # as in `epicore sql ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (EpicoreError, OSError, MemoryError) as error:
        tell(f"Error: {str(error) or 'there is not enough memory.'}")
        sys.exit(2 if isinstance(error, InputError) else 1)
