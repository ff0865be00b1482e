"""What runs on a Dask worker. Importing it switches telemetry off there, before Prefect loads."""

import asyncio
import os
import pickle
from collections.abc import Mapping
from typing import Any

from distributed import Worker, WorkerPlugin

from epicore.errors import InputError
from epicore.flows.session import drain
from epicore.pipeline.fingerprints import code_fingerprint
from epicore.pipeline.jobs import on_one_thread
from epicore.pipeline.runners import Handle

API_ANSWER_SECONDS = 5
SAME_CODE = (
    "Install the same epicore, Python and libraries for the scheduler and every worker, "
    "and restart them."
)


class Shipment(Handle[Any]):
    """A handle whose content travels with it, between the flow's process and Dask's workers."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Arrays arrive as aligned copies, not as views into a message."""
        return _unpack, (pickle.dumps(self.content, protocol=4),)


def _unpack(packed: bytes) -> Shipment:
    return Shipment(pickle.loads(packed))


class Preparation(WorkerPlugin):
    """Keeps every worker, also one that joins later, from starting a Prefect server itself."""

    def setup(self, worker: Worker) -> None:
        os.environ["PREFECT_SERVER_EPHEMERAL_ENABLED"] = "false"


def call(work: Shipment, shared: Mapping[str, Shipment]) -> Shipment:
    """Call a function with its own arguments and those that the cluster holds, on one thread."""
    code, function, arguments = work.content
    if code != code_fingerprint():
        raise InputError(f"A Dask worker with other code has joined the cluster. {SAME_CODE}")
    arguments = arguments | {name: handle.content for name, handle in shared.items()}
    return Shipment(function(**on_one_thread(arguments)))


async def installed_code() -> str:
    return await asyncio.to_thread(code_fingerprint)


async def reach_api(settings: dict[str, Any]) -> None:
    """Raises if Prefect's server does not answer this worker under the flow's settings."""

    def ask() -> None:
        from prefect.client.orchestration import get_client
        from prefect.context import SettingsContext
        from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

        with (
            SettingsContext(**settings),
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True, httpx_settings={"timeout": API_ANSWER_SECONDS}) as client,
        ):
            client.api_version()

    await asyncio.to_thread(ask)


async def send_history(seconds: float) -> None:
    await asyncio.to_thread(drain, seconds)
