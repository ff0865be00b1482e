"""Reader settings given on the command line."""

import tomllib
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epicore.errors import InputError

if TYPE_CHECKING:
    from epicore.ingest.options import ContactOptions


def _column(what: str) -> Any:
    return typer.Option(help=f"The column of the {what}: its name, or its position from 1.")


TimeColumn = Annotated[str | None, _column("date or time")]
SourceColumn = Annotated[str | None, _column("sender")]
TargetColumn = Annotated[str | None, _column("receiver")]
WeightColumn = Annotated[str | None, _column("weight")]
Step = Annotated[str | None, typer.Option(help="A step's length: 20, 20s, 1h, 1d, 1w.")]
Undirected = Annotated[bool, typer.Option("--undirected", help="Contacts work both ways.")]
DateFormat = Annotated[str | None, typer.Option(help="dmy, mdy, ymd or a pattern.")]


def contact_options(settings: list[str] | None, **flags: Any) -> "ContactOptions":
    """The flags that were given, with each KEY=VALUE of `--set`."""
    from epicore.ingest.options import ContactOptions
    from epicore.study.loading import checked

    given = {name: value for name, value in flags.items() if value is not None}
    for setting in settings or []:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set {setting} has no value. Write it as in --set decimal=,")
        given[key] = setting_value(text)
    return checked(ContactOptions, given)


def setting_value(text: str) -> Any:
    """A value of `--set` is TOML, or else text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
