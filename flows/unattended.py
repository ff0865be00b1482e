"""What a run needs when no command waits for it: a log, and a link to `epicore serve`."""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from prefect.client.schemas.objects import FlowRun, State

from epicore.pipeline.notifying import notify
from epicore.pipeline.progress import Progress, printable
from epicore.store.publishing.attempts import note_ended_process
from epicore.store.schema import utc_now
from epicore.study.loading import load_study
from epicore.study.sections import StudyHead

# `epicore serve` sets these for the processes in which Prefect starts its runs.
SERVING_PROCESS = "EPICORE_SERVING_PROCESS"
SERVED_STUDY = "EPICORE_SERVED_STUDY"
stopping = threading.Event()
"""Set in the serving process once it has been told to stop."""


class TerminalLog(Progress):
    """Remarks go to standard error and not to Prefect, because they may name holdings."""

    def remark(self, text: str) -> None:
        # Prefect would send a `print` to the server if a calling flow has set log_prints.
        sys.stderr.write(f"{utc_now():%Y-%m-%d %H:%M:%S} UTC  {printable(text)}\n")
        sys.stderr.flush()


def announce_serving(study: StudyHead) -> None:
    """Let the runs' processes know whom to tell, should the study file no longer load."""
    head = study.model_dump(include=set(StudyHead.model_fields))
    head["notify"] = study.notify and study.notify.model_dump()
    os.environ[SERVING_PROCESS] = str(os.getpid())
    os.environ[SERVED_STUDY] = json.dumps([str(study.path), head])


def served_study() -> StudyHead | None:
    """The study that is being served, if any: as its file is now, or else as it was at first."""
    if SERVED_STUDY not in os.environ:
        return None
    path, head = json.loads(os.environ[SERVED_STUDY])
    try:
        return load_study(path)
    except Exception:  # which the run reports
        return StudyHead.model_validate(head).located(Path(path))


def report_failure(cause: str) -> None:
    goes_on = ", and the schedule goes on" * (SERVED_STUDY in os.environ)
    TerminalLog().remark(f"The run failed{goes_on}: {cause}")


def report_crash(flow: object, flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect calls this in the serving process when a run's own process has died.

    It also calls it in a run that is asked to stop, which is no failure.
    """
    if os.environ.get(SERVING_PROCESS) == str(os.getpid()) and not stopping.is_set():
        study = served_study()
        assert study is not None
        note_ended_process(study.database_path, "killed")
        cause = f"The run's process was killed, perhaps for lack of memory. {state.message or ''}"
        report_failure(cause.strip())
        notify(study, TerminalLog())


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
