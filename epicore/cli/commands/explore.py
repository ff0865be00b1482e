"""`epicore explore`."""

import html
import sys
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from epicore.cli.options import Database, KeyFile, Pseudonymise, StudyFile, locate, pseudonyms_key
from epicore.cli.terminal import show, tell
from epicore.errors import EpicoreError


def explore(
    study: StudyFile = None,
    database: Database = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes any free one.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open the address in a browser.")] = True,
    pseudonymise: Pseudonymise = False,
    key_file: KeyFile = None,
) -> None:
    """Explore the latest run in a browser: risk, holdings, an outbreak and closures."""
    if not (find_spec("dash") and find_spec("dash_ag_grid")):
        raise EpicoreError(
            "The explorer needs the extra `explorer`. In epicore's checkout, install it with: "
            'pip install ".[explorer]"'
        )
    from epicore.explorer.server import serving
    from epicore.store.snapshots import scratch_folder

    path = locate(database, study)
    key = pseudonyms_key(path, pseudonymise, key_file)
    with serving(path, port, key, tell) as (server, address), scratch_folder() as folder:
        tell("The explorer is at this address, which is also its password. Stop it with Ctrl+C.")
        show(address)
        sys.stdout.flush()
        if browser:
            open_in_browser(address, folder)
        server.serve_forever()


def open_in_browser(address: str, folder: Path) -> None:
    """Every user of a machine can read a command line, so the browser gets a private file."""
    page, target = folder / "open.html", html.escape(address)
    page.touch(0o600)
    page.write_text(
        f'<!DOCTYPE html><meta http-equiv="refresh" content="0;url={target}">'
        f'<title>epicore</title><a href="{target}">Open the page</a>',
        "utf-8",
    )
    # A text browser would not return.
    threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
