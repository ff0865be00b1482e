"""`epicore notify`."""

from pathlib import Path
from typing import Annotated

import typer

from epicore.cli.terminal import show
from epicore.errors import InputError

_TEXT = "This is a test. Messages about this study will arrive here."


def notify(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
) -> None:
    """Send a test message to each address under [notify], and say whether it was taken."""
    from epicore.pipeline.notifying.addresses import addresses, check_addresses
    from epicore.study.loading import load_study

    study = load_study(study_file)
    if not (study.notify and study.notify.urls):
        raise InputError(
            f'{study_file} has no address. Add [notify] with urls = ["jsons://host/path"].'
        )
    check_addresses(study.notify.urls)
    refused = False
    for address in addresses(study.notify.urls):
        refusal = address.send(f"{study.name}: a test message", [_TEXT], "info")
        show(f"{address.name}: {f'NOT delivered. {refusal}' if refusal else 'delivered'}")
        refused |= bool(refusal)
    raise typer.Exit(int(refused))
