"""What runs on a Dask worker. Importing it switches telemetry off there, before Prefect loads."""

import asyncio
import io
import os
import pickle
from collections.abc import Sequence
from typing import Any

from distributed import Worker, WorkerPlugin

from epicore.errors import InputError
from epicore.flows.session import ask_version, drain
from epicore.pipeline.fingerprints import code_fingerprint
from epicore.pipeline.jobs import on_one_thread
from epicore.pipeline.runners import Handle

SAME_CODE = (
    "Install the same epicore, Python and libraries for the scheduler and every worker, "
    "and restart them."
)
_API_SECONDS = 5
_DRAIN_SECONDS = 10


class Shipment(Handle[Any]):
    """A handle whose content travels with it, between the flow's process and Dask's workers."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Arrays arrive as aligned copies, not as views into a message."""
        return unpack, (pickle.dumps(self.content, protocol=4),)


def unpack(packed: bytes) -> Shipment:
    return Shipment(pickle.loads(packed))


class Preparation(WorkerPlugin):
    """Keeps every worker, also one that joins later, from starting a Prefect server itself."""

    def setup(self, worker: Worker) -> None:
        os.environ["PREFECT_SERVER_EPHEMERAL_ENABLED"] = "false"


def call(code: str, work: bytes, networks: Sequence[Shipment], cores: object = None) -> Shipment:
    """Call a pickled function with its arguments, on one thread.

    The pickle refers to each network by its position in `networks`. `cores` is the result of the
    task that planned the job, which arrives empty, and gives Prefect's graph its edge.
    """
    if code != code_fingerprint():
        raise InputError(f"A Dask worker with other code has joined the cluster. {SAME_CODE}")

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, position: int) -> Any:
            return networks[position].content

    function, arguments = Unpickler(io.BytesIO(work)).load()
    return Shipment(function(**on_one_thread(arguments)))


async def installed_code() -> str:
    return await asyncio.to_thread(code_fingerprint)


async def reach_api(settings: dict[str, Any]) -> None:
    """Raises if Prefect's server does not answer this worker under the flow's settings."""
    from prefect.context import SettingsContext

    with SettingsContext(**settings):
        await asyncio.to_thread(ask_version, _API_SECONDS)


async def send_history() -> None:
    await asyncio.to_thread(drain, _DRAIN_SECONDS)
