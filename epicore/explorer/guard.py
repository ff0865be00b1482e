"""What every request must pass, and the headers that keep a page to itself."""

import hmac
import secrets
from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.http import dump_cookie
from werkzeug.wrappers import Request, Response

LARGEST_UPLOAD = 5 * 2**20
LARGEST_REQUEST = 2 * LARGEST_UPLOAD
"""A file travels in base64, together with the rest of its form."""

_NO_TOKEN = "Open the whole address that `epicore explore` printed, with its token."
# Scripts of the framework, whose addresses change with its version.
_CACHED = "/_dash-component-suites/"
_DATA, _HEADER = "/_", "X-Epicore-Token"


class Guard:
    """Lets through only requests that are addressed to this server and have its token.

    A browser sends a cookie to every port of a host, so the cookie opens only the empty page and
    its scripts. The page keeps the token where no other port can read it, and sends it in a header
    when it asks for data. A download's address has a secret of its own, which is such data.
    """

    def __init__(self, app: WSGIApplication, port: int, token: str, scripts: Iterable[str]) -> None:
        """`scripts` are the hashes of the page's inline scripts."""
        self.app, self.token = app, token
        self.cookie, self.visited = f"epicore-{port}", secrets.token_urlsafe(32)
        self.hosts = {name + f":{port}" * (port != 80) for name in ("127.0.0.1", "localhost")}
        policy = (
            "default-src 'self'",
            " ".join(["script-src 'self'", *scripts]),
            "style-src 'self' 'unsafe-inline'",  # figures and tables style themselves
            "img-src 'self' data: blob:",
            "font-src 'self' data:",
            *(f"{what} 'none'" for what in ("object-src", "base-uri", "frame-ancestors")),
            "form-action 'self'",
        )
        self.headers = {
            "Content-Security-Policy": "; ".join(policy),
            "Cross-Origin-Resource-Policy": "same-origin",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
        }

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        request, added = Request(environ, shallow=True), dict(self.headers)
        refusal = self._refusal(request)
        if refusal or not request.path.startswith(_CACHED):
            added["Cache-Control"] = "no-store"
        if not refusal and "token" in request.args:
            # A strict cookie is not sent on reloading a page that was opened from a file.
            cookie = dump_cookie(self.cookie, self.visited, httponly=True, samesite="Lax")
            added["Set-Cookie"] = cookie

        def start(status: str, headers: list[tuple[str, str]], *error: Any) -> Any:
            kept = [(name, value) for name, value in headers if name not in added]
            return start_response(status, [*kept, *added.items()], *error)

        return (refusal or self.app)(environ, start)

    def _refusal(self, request: Request) -> Response | None:
        if request.headers.get("Host", "").lower() not in self.hosts:
            return Response("The explorer answers only at the address that it printed.", 403)
        if request.origin not in (None, *(f"http://{host}" for host in self.hosts)):
            return Response("The explorer does not answer other sites.", 403)
        given, secret = request.args.get("token", request.headers.get(_HEADER)), self.token
        data = request.path.startswith(_DATA) and not request.path.startswith(_CACHED)
        if given is None and not data:
            given, secret = request.cookies.get(self.cookie), self.visited
        if not hmac.compare_digest((given or "").encode(errors="replace"), secret.encode()):
            return Response(_NO_TOKEN, 403)
        if (request.content_length or 0) > LARGEST_REQUEST:
            return Response(f"An upload may have at most {LARGEST_UPLOAD // 2**20} MB.", 413)
        return None
