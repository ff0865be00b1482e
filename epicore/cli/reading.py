"""Reader settings given on the command line."""

import tomllib
from typing import Any

from epicore.errors import InputError
from epicore.ingest.options import ContactOptions
from epicore.study.loading import checked


def contact_options(settings: list[str] | None, **flags: Any) -> ContactOptions:
    """The flags that were given, with each KEY=VALUE of `--set`. A value is TOML, or else text."""
    given = {name: value for name, value in flags.items() if value is not None}
    for setting in settings or []:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set {setting} has no value. Write it as in --set decimal=,")
        try:
            given[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            given[key] = text
    return checked(ContactOptions, given)
