"""Calls on Dask workers that send each network once and outlast the death of a worker."""

# Dask is only partly annotated.
# mypy: allow-untyped-calls

import asyncio
import threading
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import suppress
from functools import partial
from typing import Any, cast
from uuid import uuid4

import numpy as np
from distributed import Future, KilledWorker
from prefect_dask.client import PrefectDaskClient

from epicore.errors import EpicoreError, InputError
from epicore.flows.dask import worker
from epicore.network.temporal import TemporalNetwork
from epicore.pipeline.fingerprints import code_fingerprint
from epicore.pipeline.jobs import Result

_ATTEMPTS = 5
_POLL_SECONDS = 0.5
_REPLACEMENT_SECONDS = 20


class DaskWorkers:
    """The workers of a Dask cluster. Several threads may call `map` at once."""

    def __init__(self, client: PrefectDaskClient) -> None:
        self.client = client
        self.address = client.scheduler_info()["address"]
        self.slots = max(1, sum(client.nthreads().values()))
        self.stopped = threading.Event()
        self._held: dict[Hashable, tuple[object, Future[Any]]] = {}
        self._loop = cast(Any, client.loop).asyncio_loop
        self._sending = threading.Lock()

    def map(
        self,
        function: Callable[..., Result],
        calls: Sequence[Mapping[str, Any]],
        submit: Callable[..., Future[Any]] | None = None,
    ) -> list[Result]:
        """The function's result for each call. `submit` may replace the plain `worker.call`."""
        submit = submit or partial(self.client.submit, worker.call)
        results: dict[int, Result] = {}
        for _ in range(_ATTEMPTS):
            # Dask repeats the calls of a dead worker, but cancels those whose data died with it.
            with suppress(CancelledError, OSError):
                futures = {
                    position: self._submit(submit, function, arguments)
                    for position, arguments in enumerate(calls)
                    if position not in results
                }
                for position, future in futures.items():
                    results[position] = self._result(future)
                return [results[position] for position in range(len(calls))]
            self.stopped.wait(_POLL_SECONDS)
            self._await_workers()
        raise EpicoreError(
            f"The Dask cluster at {self.address} lost the same work {_ATTEMPTS} times. "
            "See the workers' logs, and run again: finished tasks are kept."
        )

    def _submit(
        self,
        submit: Callable[..., Future[Any]],
        function: Callable[..., object],
        arguments: Mapping[str, Any],
    ) -> Future[Any]:
        self._require_running()
        shared = {
            name: self._on_cluster(value)
            for name, value in arguments.items()
            if isinstance(value, TemporalNetwork | np.ndarray)
        }
        own = {name: value for name, value in arguments.items() if name not in shared}
        work = worker.Shipment((code_fingerprint(), function, own))
        key = f"{function.__name__}-{uuid4().hex}"
        return submit(work, shared, key=key)

    def _on_cluster(self, value: TemporalNetwork | np.ndarray) -> Future[Any]:
        """Send the value to one worker, from which the others copy it. Resend it only if lost."""
        is_network = isinstance(value, TemporalNetwork)
        name = value.fingerprint if isinstance(value, TemporalNetwork) else id(value)
        with self._sending:
            if name not in self._held or self._held[name][1].status != "finished":
                self._await_workers()
                key = f"{'network' if is_network else 'array'}-{uuid4().hex}"
                sent = self.client.scatter({key: worker.Shipment(value)}, direct=False)
                self._held[name] = value, sent[key]  # holding the value keeps its id unique
            return self._held[name][1]

    def _result(self, future: Future[Any]) -> Any:
        """Wait for a result. Dask's own timeout would cancel other threads' transfers too."""

        async def fetch() -> Any:
            return await future

        fetched = asyncio.run_coroutine_threadsafe(fetch(), self._loop)
        while not wait([fetched], timeout=_POLL_SECONDS).done:
            self._await_workers()
        try:
            return fetched.result().content
        except KilledWorker:
            raise EpicoreError(
                "One task has ended several Dask workers, most likely for lack of memory. "
                "Give each worker more, and run again: finished tasks are kept."
            ) from None

    def _await_workers(self) -> None:
        """Wait a limited time for the cluster to have a worker. Dask would wait for ever."""
        deadline = time.monotonic() + _REPLACEMENT_SECONDS
        while True:
            self._require_running()
            with suppress(OSError):
                if self.client.nthreads():
                    return
            if time.monotonic() > deadline:
                raise InputError(
                    f"The Dask cluster at {self.address} has lost all its workers. "
                    "See that they have enough memory, and run again: finished tasks are kept."
                )
            self.stopped.wait(_POLL_SECONDS)

    def _require_running(self) -> None:
        if self.stopped.is_set():
            raise EpicoreError("The run has stopped.")
        if self.client.status != "running":
            raise InputError(
                f"The connection to the Dask scheduler at {self.address} is lost. "
                "Start it, and run again: finished tasks are kept."
            )
