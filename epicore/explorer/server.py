"""Serving the explorer on loopback."""

import errno
import os
import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from epicore.errors import InputError
from epicore.explorer.guard import Guard
from epicore.store.connections import require_database

_LOOPBACK = "127.0.0.1"
_OF_OTHER_APPS = "DASH_", "FLASK_", "PLOTLY_", "REACT_VERSION"


class _Unlogged(WSGIRequestHandler):
    """Addresses hold the token and name holdings, so none is written to the terminal."""

    def log(self, *_: Any) -> None:
        pass


@contextmanager
def serving(
    database: Path, port: int, key: bytes | None, tell: Callable[[str], None]
) -> Iterator[tuple[BaseWSGIServer, str]]:
    """A server that is ready to `serve_forever`, and its address with the token.

    With a `key` it shows pseudonyms. `tell` takes what is meant for the terminal alone.
    """
    require_database(database)
    with _listening(port) as listener, _without_settings_of_other_apps():
        # Dash reads some of its variables when it is imported.
        from epicore.explorer.app import build_app
        from epicore.explorer.context import Context

        port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
        app = build_app(Context(database, key, tell))
        guarded = Guard(app.server, port, token, app.csp_hashes())
        with make_server(
            _LOOPBACK, port, guarded, threaded=True, request_handler=_Unlogged, fd=listener.fileno()
        ) as server:
            yield server, f"http://{_LOOPBACK}:{port}/?token={token}"


@contextmanager
def _without_settings_of_other_apps() -> Iterator[None]:
    """Variables that a user has set for their own web applications would also move this one."""
    names = [name for name in os.environ if name.upper().startswith(_OF_OTHER_APPS)]
    aside = {name: os.environ.pop(name) for name in names}
    try:
        yield
    finally:
        os.environ.update(aside)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = "is taken" if error.errno == errno.EADDRINUSE else "may not be used"
        raise InputError(
            f"Port {port} {cause}. Choose another with --port, or leave that out for a free one."
        ) from None
