"""What a run needs when no command waits for it: a log, and a link to `epicore serve`."""

import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from prefect.client.schemas.objects import FlowRun, State

from epicore.pipeline.progress import Progress, printable
from epicore.store.publishing.failures import note_failure
from epicore.store.schema import utc_now

# `epicore serve` sets these for the processes in which Prefect starts its runs.
SERVING_PROCESS = "EPICORE_SERVING_PROCESS"
SERVED_DATABASE = "EPICORE_SERVED_DATABASE"
stopping = threading.Event()
"""Set in the serving process once it has been told to stop."""


class TerminalLog(Progress):
    """Remarks go to standard error and not to Prefect, because they may name holdings."""

    def remark(self, text: str) -> None:
        # Prefect would send a `print` to the server if a calling flow has set log_prints.
        sys.stderr.write(f"{utc_now():%Y-%m-%d %H:%M:%S} UTC  {printable(text)}\n")
        sys.stderr.flush()


def report_failure(cause: str, noted: bool = False) -> None:
    """Log the cause. Under `epicore serve`, keep it for `epicore status` unless it is `noted`."""
    database = os.environ.get(SERVED_DATABASE)
    if database and not noted:
        note_failure(Path(database), cause)
    TerminalLog().remark(f"The run failed{', and the schedule goes on' * bool(database)}: {cause}")


def report_crash(flow: object, flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect calls this in the serving process when a run's own process has died.

    It also calls it in a run that is asked to stop, which is no failure.
    """
    if os.environ.get(SERVING_PROCESS) == str(os.getpid()) and not stopping.is_set():
        cause = f"The run's process was killed, perhaps for lack of memory. {state.message or ''}"
        report_failure(cause.strip())


def end_with_serving_process() -> None:
    """Each served run is a process of its own, which must not outlive `epicore serve`."""

    def watch(serving: int) -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(serving)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        os._exit(1)

    if serving := os.environ.get(SERVING_PROCESS):
        threading.Thread(target=watch, args=(int(serving),), daemon=True).start()
