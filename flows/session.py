"""Connecting to a Prefect server: the one in PREFECT_API_URL, or else a private one."""

import gc
import logging
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit
from urllib.request import getproxies

from epicore.errors import EpicoreError, InputError
from epicore.processes import python_program

Role = Literal["run", "page", "serve"]
"""A private server for a "run" only records. "page" shows the page, and "serve" schedules too."""

HISTORY_FILE, PASSWORD_FILE = "prefect.db", "password"
HISTORY_UNUSABLE = 3
"""The exit status of a private server that cannot use its history."""

_PRIVATE_START_SECONDS = 180
_CONFIGURED_ANSWER_SECONDS = 10
_DRAIN_SECONDS = 10
_STOP_SECONDS = 15
# Only this keeps the client from parsing the user's proxies, some of which it cannot understand.
_NO_PROXY = {"no_proxy": "*"}


class NotRecording(EpicoreError):
    """Prefect's server did not start, or would not begin a flow run. Nothing has been computed."""


class UnusableHistory(NotRecording):
    """The cause lies in the history, so a server with another history would work."""


@dataclass(frozen=True)
class PrivateServer:
    """A private server's process, which may still be loading."""

    process: subprocess.Popen[bytes]
    address: str
    password: str
    log: Path

    def await_ready(self) -> str:
        """Wait until it has opened the history, and return its warning about that, if any."""
        return _next_line(self.process, self.log)


def history_folder(database: Path) -> Path:
    from epicore.store.publishing.swap import work_folder  # the server has no need of DuckDB

    return work_folder(database) / "prefect"


def require_dask() -> None:
    if not (find_spec("prefect_dask") and find_spec("distributed")):
        raise InputError(
            "The study names a cluster, but Dask is not installed. "
            "Install epicore-pipeline[cluster], or remove cluster from the study file."
        )


@contextmanager
def prefect_session(
    history: Path, tell: Callable[[str], None], role: Role = "run", port: int = 0
) -> Iterator[Callable[[], bool]]:
    """Within this block, flows report to a server that answers.

    Warnings about a private server's history go to `tell`. Yields a function that says whether
    that server has died since.
    """
    with ExitStack() as stack:
        is_private = not os.environ.get("PREFECT_API_URL")
        server = stack.enter_context(started(history, role, port)) if is_private else None
        if is_on_this_machine(os.environ["PREFECT_API_URL"]):
            stack.enter_context(environment(_NO_PROXY))
        # Prefect's console log would repeat our progress, and show bad input as a traceback.
        quiet = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}
        if "PREFECT_LOGGING_LEVEL" not in os.environ:
            stack.enter_context(environment(quiet))
            stack.callback(setattr, logging, "raiseExceptions", logging.raiseExceptions)
            logging.raiseExceptions = False  # or it would print each log that it fails to send

        from prefect.context import SettingsContext, get_settings_context
        from prefect.settings import Settings

        # Settings are read again in case Prefect was imported before this block.
        profile = get_settings_context().profile
        stack.enter_context(SettingsContext(profile=profile, settings=Settings()))
        logging.getLogger("EventsWorker").setLevel(logging.ERROR)
        if role == "run":  # What the run will need loads while the server starts.
            for module in ("epicore.flows.tasks", "epicore.report.page", "igraph"):
                import_module(module)
        gc.freeze()  # or every collection during the run would visit all of Prefect's objects
        stack.callback(gc.unfreeze)
        if server and (warning := server.await_ready()):
            tell(f"Warning: {warning}")
        _await_answer(is_private)

        def has_died() -> bool:
            return server is not None and server.process.poll() is not None

        patience = 1
        try:
            yield has_died
            patience = _DRAIN_SECONDS
        except Exception as error:
            if has_died() and not isinstance(error, EpicoreError):
                raise EpicoreError(
                    "The private Prefect server has died, perhaps for lack of memory. "
                    "Start epicore again: finished runs and tasks are kept."
                ) from error
            raise
        finally:
            drain(patience)


@contextmanager
def started(history: Path, role: Role = "run", port: int = 0) -> Iterator[PrivateServer]:
    """Start a server on loopback for the folder `history`, and point the environment at it."""
    if (python := python_program()) is None:
        raise NotRecording("Prefect's server needs a Python program, and this Python has none.")
    with ExitStack() as stack:
        password = f"epicore:{secrets.token_hex(16)}"  # other users of the machine share loopback
        if role == "serve":
            home = str(history)
            history.mkdir(mode=0o700, exist_ok=True)
            (history / PASSWORD_FILE).write_text(password)
        else:
            home = stack.enter_context(tempfile.TemporaryDirectory(prefix="epicore-prefect-"))
        arguments = [str(port), home, role, str(history.absolute())]
        shared = {"PREFECT_HOME": home, "PREFECT_PROFILES_PATH": str(Path(home, "profiles.toml"))}
        server_settings = {
            "PREFECT_SERVER_API_AUTH_STRING": password,
            # Relative to the history's folder, whose path may hold % or ? and so not fit in a URL.
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{HISTORY_FILE}",
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # which would load Dask
            "PREFECT_SERVER_UI_ENABLED": str(role != "run"),
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(Path(home, "ui")),
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            # Writing each task state at once would compete with the run for the cores.
            "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1000",
            "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "2",
        }
        if role == "run":
            for service in ("EVENT_PERSISTER", "TRIGGERS"):
                server_settings[f"PREFECT_SERVER_SERVICES_{service}_ENABLED"] = "false"
        if not Path(os.environ.get("SSL_CERT_FILE", "")).exists():
            shared["SSL_CERT_FILE"] = ""  # the client would load it even for plain HTTP
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("PREFECT_") or name.endswith(("ANALYTICS_ENABLED", "METRICS"))
        }
        if python != sys.executable:  # The program that embeds Python may have added modules.
            inherited["PYTHONPATH"] = os.pathsep.join(str(Path(p).absolute()) for p in sys.path)
        log, script = Path(home, "server.log"), Path(__file__).with_name("private_server.py")
        server = stack.enter_context(
            subprocess.Popen(
                [python, "-P", str(script), *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context(log.open("w")),
                env=inherited | shared | server_settings | _NO_PROXY,
                cwd=home,
                start_new_session=True,  # Ctrl-C must reach the flow first
            )
        )
        stack.callback(_stop, server)
        address = f"http://127.0.0.1:{_next_line(server, log)}"
        client_settings = {
            "PREFECT_API_URL": f"{address}/api",
            "PREFECT_API_AUTH_STRING": password,
            "PREFECT_API_KEY": "",
            "PREFECT_CLIENT_MAX_RETRIES": "1",
        }
        stack.enter_context(environment(shared | client_settings))
        yield PrivateServer(server, address, password, log)


def _next_line(server: subprocess.Popen[bytes], log: Path) -> str:
    assert server.stdout is not None
    if not (line := server.stdout.readline()):
        cause = "".join(log.read_text(errors="replace").splitlines()[-1:])
        with suppress(subprocess.TimeoutExpired):
            if server.wait(_STOP_SECONDS) == HISTORY_UNUSABLE:
                raise UnusableHistory(f"Prefect's history cannot be opened ({cause}).")
        raise NotRecording(f"The private Prefect server did not start ({cause}).")
    return os.fsdecode(line).strip()


def _stop(server: subprocess.Popen[bytes]) -> None:
    """Closing its input lets the server write the rest of the history before it ends."""
    assert server.stdin is not None
    try:
        server.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            server.wait(_STOP_SECONDS)
    finally:
        server.kill()


@contextmanager
def environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def ask_version(seconds: float) -> None:
    """Raises if the server that Prefect is set to use does not answer at the first try."""
    from prefect import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    with (
        temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
        get_client(sync_client=True, httpx_settings={"timeout": seconds}) as client,
    ):
        client.api_version()


def _await_answer(is_private: bool) -> None:
    try:
        ask_version(_PRIVATE_START_SECONDS if is_private else _CONFIGURED_ANSWER_SECONDS)
    except Exception as error:
        if is_private:
            raise NotRecording(f"The private Prefect server did not answer ({error!r}).") from error
        proxies = getproxies()
        may_be_proxy = bool(proxies) and proxies.get("no") != "*"
        raise InputError(
            f"The Prefect server in PREFECT_API_URL, {shown_api_url()}, cannot be used "
            f"({type(error).__name__}). Start it, unset the variable, or run with --direct."
            + " Check the proxy variables too, such as ALL_PROXY and NO_PROXY."
            * may_be_proxy
        ) from None


def shown_api_url() -> str:
    """The address of Prefect's server without a password."""
    from prefect.settings import get_current_settings

    address = urlsplit(get_current_settings().api.url or "")
    return address._replace(netloc=address.netloc.rpartition("@")[2]).geturl()


def is_on_this_machine(url: str) -> bool:
    with suppress(ValueError):
        return urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1")
    return False


def drain(seconds: float) -> None:
    """Send the remaining events and logs while the server is still there to take them."""
    from prefect.events.worker import EventsWorker

    EventsWorker.drain_all(timeout=seconds)
    for handler in logging.getLogger("prefect.flow_runs").handlers:
        handler.flush()
