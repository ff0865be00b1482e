"""A Prefect server on loopback that lives only as long as the process that started it.

Run as a script, it prints its port at once, and a second line when it is ready, which is empty or a
warning. It ends when its standard input closes. That happens however the parent ends, so no server
is left behind.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
from pathlib import Path
from typing import Any

from epicore.flows.lifetime import end_with_parent

_FLUSH_SECONDS = 10
_USED_BY_A_RUN = {"/admin", "/artifacts", "/csrf-token", "/events", "/flow_runs", "/flows", "/logs"}
# Prefect's page looks for the password in the browser's storage. A link's fragment is not sent.
_SIGN_IN = """<script>
localStorage.setItem("prefect-password", btoa(location.hash.slice(1)));
location.replace("/v2/runs");
</script>"""


def main(port: str, home: str, role: str = "run", history: str = ".") -> None:
    """Serve the history in that folder, in one of the roles of `session.PrivateServer`."""
    listener = socket.create_server(("127.0.0.1", int(port)))
    print(listener.getsockname()[1], flush=True)
    running: list[Any] = []
    stopped = threading.Event()

    def stop() -> None:
        """Prefect writes task runs in batches, and writes the last when it shuts down."""
        for server in running:
            server.should_exit = True
            stopped.wait(_FLUSH_SECONDS)

    end_with_parent(None if role == "serve" else home, stop)
    asyncio.run(_serve(listener, role, Path(history), running))
    stopped.set()
    if running[0].started:
        threading.Event().wait(_FLUSH_SECONDS)  # while `end_with_parent` tidies up and exits


async def _serve(listener: socket.socket, role: str, history: Path, running: list[Any]) -> None:
    gc.disable()  # Start-up makes a million objects that all stay, so collecting would be in vain.
    import uvicorn
    from prefect.server.api import server
    from prefect.utilities.asyncutils import run_sync_in_worker_thread
    from starlette.responses import HTMLResponse
    from starlette.routing import Route

    from epicore.flows.history import HISTORY_ERRORS, prepare_history
    from epicore.flows.session import HISTORY_UNUSABLE

    try:
        history.mkdir(mode=0o700, exist_ok=True)
        os.chdir(history)
        warning = await run_sync_in_worker_thread(prepare_history)  # as its migrations require
    except HISTORY_ERRORS as error:
        print(getattr(error, "orig", error), file=sys.stderr, flush=True)
        os._exit(HISTORY_UNUSABLE)
    # FastAPI prepares each group of routes that a request passes on the way to its own.
    groups = sorted(server.API_ROUTERS, key=lambda group: group.prefix not in _USED_BY_A_RUN)
    server.API_ROUTERS = tuple(groups)  # type: ignore[assignment]
    app = server.create_app(ephemeral=role == "run", webserver_only=role == "page")
    app.router.routes.insert(0, Route("/sign-in", lambda _: HTMLResponse(_SIGN_IN)))
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2)
    running.append(uvicorn.Server(config))
    sys.stdout.buffer.write(os.fsencode(warning) + b"\n")
    sys.stdout.flush()
    await running[0].serve([listener])


if __name__ == "__main__":
    main(*sys.argv[1:])
