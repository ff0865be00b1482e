"""`epicore history`."""

from pathlib import Path
from typing import Annotated

import typer

from epicore.cli.commands.explore import open_in_browser
from epicore.cli.commands.serve import Port
from epicore.cli.locating import Database, StudyFile, locate
from epicore.cli.terminal import tell
from epicore.errors import EpicoreError, InputError


def history(
    study: StudyFile = None,
    database: Database = None,
    port: Port = 0,
    browser: Annotated[
        bool, typer.Option(help="Whether to open the page in a browser, or only print its link.")
    ] = True,
) -> None:
    """Open Prefect's page on a study's runs, until stopped."""
    import tempfile

    from epicore.flows.session import HISTORY_FILE, PrivateServer, history_folder, started

    folder = history_folder(locate(database, study).resolve())
    if not (folder / HISTORY_FILE).is_file():
        raise InputError(
            f"There is no history in {folder}. `epicore run` and `epicore serve` keep one, "
            "unless they are given --direct or PREFECT_API_URL."
        )
    tell("Starting Prefect ...")
    with (
        started(PrivateServer(folder, "page", port)) as server,
        tempfile.TemporaryDirectory(prefix="link-", dir=folder) as scratch,
    ):
        if warning := server.await_ready():
            tell(f"Warning: {warning}")
        link = f"{server.address}/sign-in#{server.password}"
        print(link, flush=True)
        tell("That link opens Prefect's page, and holds its password. Ctrl-C stops it.")
        if browser:
            open_in_browser(link, Path(scratch))
        server.process.wait()
    raise EpicoreError("The Prefect server has died. Run `epicore history` again.")
