"""A study as a Prefect deployment, served on its schedule."""

import asyncio
import os
import sys
import threading
import time
from contextlib import suppress
from datetime import timedelta
from typing import cast
from uuid import UUID

import psutil
from prefect import flow, get_client
from prefect.client.schemas.objects import State
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron, Interval, Schedule
from prefect.states import Completed, Failed
from prefect.types.entrypoint import EntrypointType

from epicore.errors import EpicoreError, InputError
from epicore.flows.study import leave_artifact, run_in_flow
from epicore.pipeline.progress import Progress, printable
from epicore.pipeline.running import Postponed, refresh
from epicore.store.schema import utc_now
from epicore.study import sections
from epicore.study.loading import load_study

_SERVING_PROCESS = "EPICORE_SERVING_PROCESS"
_POLL_SECONDS = 3


class _Log(Progress):
    def remark(self, text: str) -> None:
        print(f"{utc_now():%Y-%m-%d %H:%M:%S} UTC  {printable(text)}", file=sys.stderr, flush=True)


@flow(name="epicore-refresh", persist_result=False)
def scheduled_refresh(study_file: str) -> State[None]:
    """Read the study file afresh, and run it if anything has changed."""
    _end_with_serving_process()
    log = _Log()
    try:
        study = load_study(study_file)
        settle = study.schedule.settle if study.schedule else 0
        run = refresh(study, run_in_flow, log, settle=settle)
    except Postponed as reason:
        log.remark(str(reason))
        return Completed(name="Postponed", message=str(reason))
    except Exception as error:
        cause = str(error) if isinstance(error, EpicoreError) else repr(error)
        log.remark(f"The run failed, and the schedule goes on: {cause}")
        return Failed(message=cause)
    leave_artifact(run.database, run.run_id)
    outcome = "Published run" if run.changed else "Nothing has changed since run"
    log.remark(f"{outcome} {run.run_id}.")
    return Completed(message=f"{outcome} {run.run_id}.")


def prefect_schedule(schedule: sections.Schedule) -> Schedule:
    """Raises `InputError` for a cron line or a zone that Prefect does not understand."""
    from zoneinfo import available_timezones

    if schedule.time_zone not in {"UTC", *available_timezones()}:
        raise InputError(
            f"schedule.time_zone = {schedule.time_zone!r} is unknown. "
            'Give one such as "Europe/Berlin".'
        )
    if schedule.cron is None:
        return Interval(timedelta(seconds=schedule.interval or 0), timezone=schedule.time_zone)
    try:
        return Cron(schedule.cron, timezone=schedule.time_zone)
    except ValueError:
        raise InputError(
            f"schedule.cron = {schedule.cron!r} cannot be used. Give five fields: "
            '"0 6 * * 1" is every Monday at 06:00.'
        ) from None


def serve_study(study: sections.Study, schedule: Schedule, name: str) -> None:
    """Start with one run at once, then follow the schedule until interrupted."""
    os.environ[_SERVING_PROCESS] = str(os.getpid())
    runner = Runner(name=name, limit=1, query_seconds=_POLL_SECONDS)
    deployment = runner.add_flow(
        scheduled_refresh,
        name=name,
        schedule=schedule,
        parameters={"study_file": str(study.path)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    with get_client(sync_client=True) as client:
        client.create_flow_run_from_deployment(cast(UUID, deployment))
    with suppress(TerminationSignal):
        asyncio.run(runner.start())


def _end_with_serving_process() -> None:
    """Each run is a process of its own, which must not outlive `epicore serve`."""

    def watch(serving: int) -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(serving)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        os._exit(1)

    if serving := os.environ.get(_SERVING_PROCESS):
        threading.Thread(target=watch, args=(int(serving),), daemon=True).start()
