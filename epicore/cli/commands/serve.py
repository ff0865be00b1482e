"""`epicore serve` and `epicore history`, which keep a Prefect server running."""

import hashlib
import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from epicore.cli.commands.explore import open_in_browser
from epicore.cli.options import Database, StudyFile, locate
from epicore.cli.stopping import let_ctrl_c_end_waits
from epicore.cli.terminal import tell
from epicore.errors import EpicoreError, InputError

Port = Annotated[
    int,
    typer.Option(min=0, max=65535, help="The port of Prefect's page; 0 takes any free one."),
]


def serve(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
    port: Port = 0,
) -> None:
    """Run a study now and then on its [schedule], until stopped."""
    from filelock import FileLock, Timeout

    from epicore.flows.session import PASSWORD_FILE, history_folder, prefect_session
    from epicore.pipeline.notifying.addresses import check_addresses
    from epicore.store.publishing.swap import work_folder
    from epicore.study.loading import load_study

    study = load_study(study_file)
    if study.schedule is None:
        raise InputError(
            f"{study_file} has no schedule. "
            'Add [schedule] with cron = "0 6 * * 1" or interval = "1h".'
        )
    check_addresses(study.notify.urls if study.notify else [])
    folder = work_folder(study.database_path)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / "serve-lock").acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{study.database_path} is already being served. Stop that first."
        ) from None
    private = not os.environ.get("PREFECT_API_URL")
    runs = history_folder(study.database_path)
    tell("Starting Prefect ...")
    with lock, prefect_session(runs, tell, "serve", port) as server_has_died:
        from epicore.flows.schedule import prefect_schedule, serve_study

        schedule = prefect_schedule(study.schedule)
        # Two studies of one name on one server must not share a deployment.
        name = f"study-{hashlib.sha256(os.fsencode(study.database_path)).hexdigest()[:8]}"
        tell(f"Serving {study.name} as the deployment epicore-study/{name}. Ctrl-C stops it.")
        if private:
            address = os.environ["PREFECT_API_URL"].removesuffix("/api")
            tell(f"Prefect is at {address}; the password is in {runs / PASSWORD_FILE}.")
        serve_study(study, schedule, name, server_has_died)


def history(
    study: StudyFile = None,
    database: Database = None,
    port: Port = 0,
    browser: Annotated[
        bool, typer.Option(help="Whether to open the page in a browser, or only print its link.")
    ] = True,
) -> None:
    """Open Prefect's page on a study's runs, until stopped."""
    from epicore.flows.session import HISTORY_FILE, history_folder, started

    folder = history_folder(locate(database, study).resolve())
    if not (folder / HISTORY_FILE).is_file():
        raise InputError(
            f"There is no history in {folder}. `epicore run` and `epicore serve` keep one, "
            "unless they are given --direct or PREFECT_API_URL."
        )
    let_ctrl_c_end_waits()
    tell("Starting Prefect ...")
    with (
        started(folder, "page", port) as server,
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
