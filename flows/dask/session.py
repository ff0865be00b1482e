"""Connecting to a Dask cluster, and making sure that it can do the work."""

# Dask is only partly annotated.
# mypy: allow-untyped-calls

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from uuid import uuid4

from distributed.versions import VersionMismatchWarning
from prefect.context import get_settings_context
from prefect_dask.client import PrefectDaskClient

from epicore.errors import InputError
from epicore.flows.dask import worker
from epicore.flows.dask.local_cluster import local_cluster
from epicore.flows.session import is_on_this_machine, shown_api_url
from epicore.pipeline.fingerprints import code_fingerprint
from epicore.processes import usable_cores

_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 5
_CHECK_SECONDS = 60  # a worker's first answer waits for its imports
_DRAIN_SECONDS = 10


@contextmanager
def dask_session(cluster: int | str) -> Iterator[PrefectDaskClient]:
    """A client whose workers have this code and reach Prefect. Raises `InputError` otherwise."""
    with ExitStack() as stack:
        # Dask's log would show a lost connection as tracebacks, ahead of our one message.
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        if isinstance(cluster, int) or cluster == "local":
            count = cluster if isinstance(cluster, int) else usable_cores()
            own = stack.enter_context(local_cluster(count))
            client = PrefectDaskClient(own, set_as_default=False)
        else:
            client = _connect(cluster)
        stack.callback(_if_possible, client.close)
        _require_workers(client)
        _require_same_code(client)
        plugin = f"epicore-{uuid4()}"
        client.register_plugin(worker.Preparation(), name=plugin)
        stack.callback(_if_possible, client.unregister_worker_plugin, plugin)
        _require_api(client)
        # The memory manager would drop a worker's copy of a network between two pieces of a sweep.
        if client.amm.running():
            client.amm.stop()
            stack.callback(_if_possible, client.amm.start)
        yield client
        _if_possible(_ask_workers, client, worker.send_history, _DRAIN_SECONDS)


def _if_possible(function: Callable[..., object], *arguments: object) -> None:
    """Tidying up a cluster that is gone must not hide why the run ended."""
    with suppress(Exception):
        function(*arguments)


def _connect(address: str) -> PrefectDaskClient:
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            return PrefectDaskClient(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        tls = " Check Dask's TLS settings too." if address.startswith("tls:") else ""
        raise InputError(
            f"The Dask scheduler at {address} cannot be reached ({type(error).__name__}). "
            f"Start it, correct cluster in the study file, or run with --direct.{tls}"
        ) from None


def _require_workers(client: PrefectDaskClient) -> None:
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        address = client.scheduler_info()["address"]
        raise InputError(
            f"The Dask scheduler at {address} has no workers. "
            f"Start some with: dask worker {address}"
        ) from None


def _ask_workers(
    client: PrefectDaskClient, question: Callable[..., Any], *arguments: object
) -> dict[str, Any]:
    """Each worker's answer, or the exception that it met."""
    try:
        answers: dict[str, Any] = client.sync(
            client.run, question, *arguments, on_error="return", callback_timeout=_CHECK_SECONDS
        )
    except TimeoutError:
        raise InputError(
            f"A Dask worker has not answered for {_CHECK_SECONDS} seconds. Restart the workers."
        ) from None
    return answers


def _require_same_code(client: PrefectDaskClient) -> None:
    """The scheduler needs the code as well, since it unpickles every task."""
    answers = {
        f"worker at {address}": answer
        for address, answer in _ask_workers(client, worker.installed_code).items()
    }
    scheduler = f"scheduler at {client.scheduler_info()['address']}"
    try:
        answers[scheduler] = client.run_on_scheduler(worker.installed_code)
    except Exception as error:
        answers[scheduler] = error
    for who, answer in answers.items():
        if isinstance(answer, Exception):
            raise InputError(f"The Dask {who} cannot load epicore ({answer!r}). {worker.SAME_CODE}")
        if answer != code_fingerprint():
            raise InputError(f"The Dask {who} has other code than this run. {worker.SAME_CODE}")


def _require_api(client: PrefectDaskClient) -> None:
    settings = get_settings_context().serialize()
    for address, error in _ask_workers(client, worker.reach_api, settings).items():
        if error is not None:
            url = shown_api_url()
            is_local = is_on_this_machine(url)
            raise InputError(
                f"The Dask worker at {address} cannot reach the Prefect server at {url} "
                f"({type(error).__name__}). "
                + ("That address only works on this machine. " if is_local else "")
                + "Set PREFECT_API_URL here to a server that every worker can reach."
            )
