"""Starting or reaching a Dask cluster, and making sure that it can do the work."""

# Dask is only partly annotated.
# mypy: allow-untyped-calls

import asyncio
import logging
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import ModuleType
from typing import Any
from uuid import uuid4

import dask
from distributed import Client, LocalCluster, Security
from prefect.context import get_settings_context
from prefect_dask.task_runners import DaskTaskRunner

from epicore.errors import EpicoreError, InputError
from epicore.flows.dask import worker
from epicore.flows.session import environment, is_on_this_machine, shown_api_url
from epicore.pipeline.fingerprints import code_fingerprint
from epicore.processes import python_program, usable_cores

_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 5
_CHECK_SECONDS = 60  # A worker's first answer waits for its imports.
_ANY_PORT = "127.0.0.1:0"
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
)
_PRIVATE: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],  # Dask listens for HTTP even without a dashboard.
    "distributed.worker.http.routes": [],
    "distributed.nanny.pre-spawn-environ": {},  # It would leave these in our own environment.
}


@contextmanager
def task_runner(cluster: int | str) -> Iterator[DaskTaskRunner]:
    """A runner whose workers have this code and reach Prefect. Raises `InputError` otherwise."""
    with ExitStack() as stack:
        # Dask's log would show a lost connection as tracebacks, ahead of our one message.
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        if isinstance(cluster, int) or cluster == "local":
            count = cluster if isinstance(cluster, int) else usable_cores()
            cluster = stack.enter_context(local_cluster(count))
        runner = _connected(cluster)
        stack.callback(_if_possible, runner.__exit__, None, None, None)
        client = runner.client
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
        yield runner
        _if_possible(_ask_workers, client, worker.send_history)


@contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    """Other users of the machine share loopback, so every connection needs a new certificate."""
    if (python := python_program()) is None:
        raise EpicoreError("Dask's workers need a Python program. Remove cluster from the study.")
    multiprocessing.set_executable(python)
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_PRIVATE))
        stack.enter_context(environment(_ONE_THREAD))
        # Each worker would begin by running the user's script again.
        stack.callback(sys.modules.update, __main__=sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=0,  # No network is spilled to disk.
                host="127.0.0.1",
                protocol="tls://",
                security=Security.temporary(),
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": _ANY_PORT, "dashboard": False},
                silence_logs=logging.CRITICAL,
                preload=["epicore.flows.dask"],  # for its `dask_setup`
            )
        except Exception as error:
            raise EpicoreError(
                f"The local Dask workers did not start ({error}). "
                "Remove cluster from the study file."
            ) from error
        yield stack.enter_context(cluster)


def _connected(cluster: Any) -> DaskTaskRunner:
    """The runner joins the cluster of the current client, which must not be one of the user's."""
    options: dict[str, Any] = {"timeout": _CONNECT_SECONDS, "set_as_default": False}
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # Differing versions are told below.
            Client(cluster, **options) as client,
            client.as_current(),
        ):
            runner: DaskTaskRunner = DaskTaskRunner(client_kwargs=options).__enter__()
            runner.client.nthreads()
            return runner
    except Exception as error:
        tls = " Check Dask's TLS settings too." if str(cluster).startswith("tls:") else ""
        raise InputError(
            f"The Dask scheduler at {cluster} cannot be reached ({type(error).__name__}). "
            f"Start it, correct cluster in the study file, or run with --direct.{tls}"
        ) from None


def _if_possible(function: Callable[..., object], *arguments: object) -> None:
    """Tidying up a cluster that is gone must not hide why the run ended."""
    with suppress(Exception):
        function(*arguments)


def _require_workers(client: Client) -> None:
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        address = client.scheduler_info()["address"]
        raise InputError(
            f"The Dask scheduler at {address} has no workers. "
            f"Start some with: dask worker {address}"
        ) from None


def _ask_workers(client: Client, question: Callable[..., Any], *arguments: object) -> Any:
    """Each worker's answer, or the exception that it met, by its address."""

    async def ask() -> Any:
        answers = client.run(question, *arguments, on_error="return")
        return await asyncio.wait_for(answers, _CHECK_SECONDS)

    try:
        return client.sync(ask)
    except TimeoutError:
        raise InputError(
            f"A Dask worker has not answered for {_CHECK_SECONDS} seconds. Restart the workers."
        ) from None


def _require_same_code(client: Client) -> None:
    """The scheduler needs the code as well, since it unpickles every task."""
    found = _ask_workers(client, worker.installed_code)
    answers = {f"worker at {address}": answer for address, answer in found.items()}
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


def _require_api(client: Client) -> None:
    settings, url = get_settings_context().serialize(), shown_api_url()
    for address, error in _ask_workers(client, worker.reach_api, settings).items():
        if error is not None:
            local = "That address only works on this machine. " * is_on_this_machine(url)
            raise InputError(
                f"The Dask worker at {address} cannot reach the Prefect server at {url} "
                f"({type(error).__name__}). {local}"
                "Set PREFECT_API_URL here to a server that every worker can reach."
            )
