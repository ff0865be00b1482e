"""`epicore explore`."""

import sys
from contextlib import nullcontext
from importlib.util import find_spec
from typing import Annotated

import typer

from epicore.cli.commands.sharing import KeyFile, Pseudonymise, pseudonyms_key
from epicore.cli.locating import Database, StudyFile, locate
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
    from epicore.explorer.server import opened_in_browser, serving

    path = locate(database, study)
    key = pseudonyms_key(path, pseudonymise, key_file)
    with serving(path, port, key, tell) as (server, address):
        tell("The explorer is at this address, which is also its password. Stop it with Ctrl+C.")
        show(address)
        sys.stdout.flush()
        with opened_in_browser(address) if browser else nullcontext():
            server.serve_forever()
