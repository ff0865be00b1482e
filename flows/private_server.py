"""A Prefect server on loopback that lives only as long as the process that started it.

Run as a script, it prints its port at once, and a second line when it is ready, which is empty or a
warning. It ends when its standard input closes. That happens however the parent ends, so no server
is left behind.
"""

import asyncio
import gc
import os
import shutil
import signal
import socket
import sys
import threading
from contextlib import AsyncExitStack
from pathlib import Path

from epicore.flows.history import opening_history
from epicore.flows.session import HISTORY_FILE, HISTORY_UNUSABLE

_FLUSH_SECONDS = 10
# Prefect's page looks for the password in the browser's storage. A link's fragment is not sent.
_SIGN_IN = """<script>
localStorage.setItem("prefect-password", btoa(location.hash.slice(1)));
location.replace("/v2/runs");
</script>"""
_ready, _parent_ended = threading.Event(), threading.Event()


def main(port: str, home: str, role: str = "run", history: str = ".") -> None:
    """Serve the history in that folder, in a `session.Role`."""
    # A service manager signals every process, but the parent needs the server in order to stop.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    listener = socket.create_server(("127.0.0.1", int(port)))
    print(listener.getsockname()[1], flush=True)
    # On Windows, loading a library hangs while another thread waits on standard input itself.
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def serve() -> None:
        try:
            asyncio.run(_serve(listener, role, Path(history)))
        except BaseException as error:
            print(repr(error), file=sys.stderr, flush=True)
        if not _parent_ended.is_set():
            os._exit(1)

    (serving := threading.Thread(target=serve, daemon=True)).start()
    while os.read(pipe, 1):
        pass
    _parent_ended.set()
    if _ready.is_set():  # Prefect writes task runs in batches, and the last when it shuts down.
        serving.join(_FLUSH_SECONDS)
    if role != "serve":
        shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


async def _serve(listener: socket.socket, role: str, history: Path) -> None:
    gc.disable()  # Start-up makes a million objects that all stay, so collecting would be in vain.
    import uvicorn
    from prefect.server.api.server import create_app
    from starlette.responses import HTMLResponse
    from starlette.routing import Route

    app = create_app(ephemeral=role == "run", webserver_only=role == "page")
    app.router.routes.insert(0, Route("/sign-in", lambda _: HTMLResponse(_SIGN_IN)))
    async with AsyncExitStack() as stack:
        try:
            history.mkdir(mode=0o700, exist_ok=True)
            os.chdir(history)
            with opening_history(history / HISTORY_FILE) as warning:
                await stack.enter_async_context(app.router.lifespan_context(app))  # It migrates.
        except Exception as error:
            print(getattr(error, "orig", error), file=sys.stderr, flush=True)
            os._exit(HISTORY_UNUSABLE)
        gc.freeze()
        gc.enable()
        _ready.set()
        os.write(1, os.fsencode(warning) + b"\n")
        config = uvicorn.Config(app, log_level="error", lifespan="off", timeout_graceful_shutdown=2)
        server = uvicorn.Server(config)
        serving = asyncio.create_task(server.serve([listener]))
        while not (_parent_ended.is_set() or serving.done()):
            await asyncio.sleep(0.05)
        server.should_exit = True
        await serving


if __name__ == "__main__":
    main(*sys.argv[1:])
