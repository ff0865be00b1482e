"""Reader settings given on the command line."""

import inspect
import tomllib
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epicore.errors import InputError
from epicore.network.sizes import bytes_in

if TYPE_CHECKING:
    from epicore.ingest.options import ContactOptions
    from epicore.study.probabilities import Written

MU_HELP = "The mean infectious time, such as 28d, or a recovery probability per step, such as 1/28."


def _size(text: str | None) -> str | None:
    if text is not None:
        try:
            bytes_in(text)
        except ValueError as error:
            raise InputError(f"--memory {text} cannot be used: {error}.") from None
    return text


def column_option(what: str) -> Any:
    return typer.Option(help=f"The column of the {what}: its name, or its position from 1.")


DateFormat = Annotated[str | None, typer.Option(help="dmy, mdy, ymd or a pattern.")]
Memory = Annotated[
    str | None,
    typer.Option(
        help="The most memory for DuckDB, such as 1GB. It spills the rest to disk.", callback=_size
    ),
]


_CONTACT_FLAGS = {
    "time": Annotated[str | None, column_option("date or time")],
    "source": Annotated[str | None, column_option("sender")],
    "target": Annotated[str | None, column_option("receiver")],
    "weight": Annotated[str | None, column_option("weight")],
    "step": Annotated[str | None, typer.Option(help="A step's length: 20, 20s, 1h, 1d, 1w, auto.")],
    "undirected": Annotated[
        bool | None,
        typer.Option(
            "--undirected/--directed",
            help="Whether contacts work both ways. Default: what the file says, else directed.",
            show_default=False,
        ),
    ],
    "date_format": DateFormat,
    "time_unit": Annotated[
        str | None,
        typer.Option(help="What numeric times count: s, ms, min, h, d, w, or such as 20s."),
    ],
    "query": Annotated[
        str | None, typer.Option(metavar="SQL", help="What to read, if it is from a database.")
    ],
    "movement_id": Annotated[
        str | None, column_option("identifier by which a later row corrects an earlier one")
    ],
}


def with_contact_flags(command: Any) -> Any:
    """Give a command, before its `--set`, the flags for contact files. They arrive as `**flags`."""
    signature = inspect.signature(command)
    *own, _ = signature.parameters.values()
    at = list(signature.parameters).index("settings")
    own[at:at] = [own[at].replace(name=n, annotation=kind) for n, kind in _CONTACT_FLAGS.items()]
    command.__signature__ = signature.replace(parameters=own)
    return command


def contact_options(settings: list[str] | None, **flags: Any) -> "ContactOptions":
    """The flags that were given, with each KEY=VALUE of `--set`."""
    from epicore.ingest.options import ContactOptions
    from epicore.study.checking import checked

    if (undirected := flags.pop("undirected", None)) is not None:
        flags["directed"] = not undirected
    return checked(ContactOptions, with_settings(settings, flags))


def with_settings(settings: list[str] | None, flags: dict[str, Any]) -> dict[str, Any]:
    """The values of the flags that were given, and of each KEY=VALUE."""
    given = {name: value for name, value in flags.items() if value is not None}
    for setting in settings or []:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set {setting} has no value. Write it as in --set decimal=,")
        value = setting_value(text)
        if given.setdefault(key, value) != value:
            raise InputError(f"{key} is given twice, as {given[key]} and as {text}. Keep one.")
    return given


def recoveries(texts: list[str]) -> "list[Written]":
    """Each value of `--mu`."""
    from epicore.study.probabilities import parse_recovery

    found = []
    for text in texts:
        try:
            found.append(parse_recovery(text))
        except ValueError as error:
            raise InputError(f"--mu {text} cannot be used: {error}.") from None
    return found


def setting_value(text: str) -> Any:
    """A value of `--set` is TOML, or else text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
