"""A database's address, which takes its password from the environment."""

import os
import re
from urllib.parse import quote, unquote

from epicore.errors import InputError

_SCHEME = re.compile(r"[a-zA-Z][\w+]+://")
_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_AFTER_USER = re.compile(r"://[^:/]*:(.+)@")
_AS_OPTION = re.compile(r"(?i)(?:password|passwd|pwd|secret|token) *(?:=|%3D)((?:(?!%3B)[^&;])+)")
_FILE = re.compile(r"(?:sqlite|duckdb)(?:\+\w+)?:///?(.*)")


def is_address(text: str) -> bool:
    """Whether the text names a database, and not a path."""
    return bool(_SCHEME.match(text) or _VARIABLE.fullmatch(text))


def refuse_password(address: str) -> None:
    """Raises `ValueError`, which does not quote the address, if a password is written in it."""
    if not all(map(_VARIABLE.fullmatch, _passwords(address))):
        raise ValueError(
            "the address holds a password. Put that in an environment variable, and write its name "
            "in the address, as in 'postgresql://user:${REGISTER_PASSWORD}@host/register'. In a "
            "shell, keep the single quotes"
        )


def filled_in(address: str, called: str | None = None) -> str:
    """The address with the value of each ${NAME}. It must never be shown or stored.

    An error quotes the address as it is written, unless it is `called` something else.
    """
    for name in _VARIABLE.findall(address):
        if not os.environ.get(name):
            raise InputError(
                f"The address {called or address} needs the environment variable {name}, which is "
                "not set. Set it for the user or the service that runs epicore."
            )
    if whole := _VARIABLE.fullmatch(address):
        return os.environ[whole[1]]
    return _VARIABLE.sub(lambda found: quote(os.fsencode(os.environ[found[1]]), ""), address)


def refuse_unclear_host(address: str) -> None:
    """What follows an unescaped @ in a password would be looked up as a host, and be shown."""
    if any("@" in password for password in _AFTER_USER.findall(filled_in(address))):
        raise InputError(
            f"The address in {address} has more than one @. Write that of a password as %40."
        )


def without_secrets(text: str, address: str) -> str:
    """A driver's message, without what the address has taken from the environment."""
    secrets = [os.environ[name] for name in _VARIABLE.findall(address)]
    secrets += _passwords(filled_in(address))
    for secret in sorted({*secrets, *map(unquote, secrets)}, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text


def file_in(address: str) -> str | None:
    """The path in the address of an SQLite or DuckDB file."""
    found = _FILE.fullmatch(address)
    return unquote(found[1]) if found else None


def _passwords(address: str) -> list[str]:
    if file_in(address) is not None:
        return []
    return _AFTER_USER.findall(address) + _AS_OPTION.findall(address)
