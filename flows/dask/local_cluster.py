"""A Dask cluster on loopback that lives only as long as the process that started it.

The scheduler is a thread of that process. Each worker is this module run as a script, which ends
when its standard input closes. Other users of the machine share loopback, so every connection needs
a certificate that is made for the occasion.
"""

# Dask is only partly annotated.
# mypy: allow-untyped-calls

import asyncio
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
from distributed import LocalCluster, Scheduler, Security, Worker

from epicore.errors import EpicoreError
from epicore.flows.lifetime import end_with_parent
from epicore.processes import import_path, python_program

_START_SECONDS = 180
_ANY_PORT = "127.0.0.1:0"
_NO_PAGES: dict[str, list[str]] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
)


@contextmanager
def local_cluster(workers: int) -> Iterator[LocalCluster]:
    if (python := python_program()) is None:
        raise EpicoreError("Dask's workers need a Python program. Remove cluster from the study.")
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="epicore-dask-"))
        stack.enter_context(dask.config.set({**_NO_PAGES, "temporary-directory": folder}))
        security = Security.temporary()
        cluster = LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            protocol="tls://",
            security=security,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": _ANY_PORT, "dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        # Dask always listens for HTTP, even without a dashboard.
        scheduler = cluster.scheduler
        assert scheduler is not None
        cluster.sync(_close_http, scheduler)
        log = stack.enter_context(Path(folder, "workers.log").open("w+", errors="replace"))
        processes = []
        for _ in range(workers):
            process = subprocess.Popen(
                [python, "-P", "-m", __name__, cluster.scheduler_address, folder],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                bufsize=0,
                env=os.environ | _ONE_THREAD | import_path(),
                start_new_session=True,  # Ctrl-C must reach the flow first
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        for process in processes:
            assert process.stdin is not None
            pickle.dump(security, process.stdin)
        deadline = time.monotonic() + _START_SECONDS
        while len(scheduler.workers) < workers:
            if time.monotonic() > deadline or any(p.poll() is not None for p in processes):
                log.seek(0)
                raise EpicoreError(
                    f"The local Dask workers did not start ({''.join(log.readlines()[-1:]).strip()}"
                    "). Remove cluster from the study file."
                )
            time.sleep(0.05)
        yield cluster


async def _close_http(scheduler: Scheduler) -> None:
    scheduler.http_server.stop()


def main(scheduler: str, folder: str) -> None:
    security = pickle.load(sys.stdin.buffer)
    end_with_parent(folder)
    dask.config.set({**_NO_PAGES, "temporary-directory": folder})
    asyncio.run(_work(scheduler, security))


class _WorkerWithoutHttp(Worker):
    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        super().start_http_server(*arguments, **options)
        self.http_server.stop()


async def _work(scheduler: str, security: Security) -> None:
    async with _WorkerWithoutHttp(
        scheduler,
        host="127.0.0.1",
        security=security,
        nthreads=1,
        memory_limit=0,  # so that no network is spilled to disk
        dashboard=False,
        dashboard_address=_ANY_PORT,
    ) as worker:
        await worker.finished()


if __name__ == "__main__":
    main(*sys.argv[1:])
