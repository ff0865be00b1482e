"""A study as a Prefect deployment, served on its schedule."""

import asyncio
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from datetime import timedelta
from pathlib import Path
from typing import Any, cast
from uuid import UUID

import psutil
from prefect import flow, get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron, Interval, Schedule
from prefect.states import Completed, Failed
from prefect.types.entrypoint import EntrypointType

from epicore.errors import EpicoreError, InputError
from epicore.flows.session import shown_api_url
from epicore.flows.study import leave_artifact, run_in_flow
from epicore.pipeline.progress import Progress, printable
from epicore.pipeline.refresh import Postponed, refresh
from epicore.store.publishing.failures import note_failure
from epicore.store.schema import utc_now
from epicore.study import sections
from epicore.study.loading import load_study

_SERVING_PROCESS = "EPICORE_SERVING_PROCESS"
_POLL_SECONDS = 3


class _Log(Progress):
    def remark(self, text: str) -> None:
        print(f"{utc_now():%Y-%m-%d %H:%M:%S} UTC  {printable(text)}", file=sys.stderr, flush=True)


def _report_crash(flow: object, flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect calls this in the serving process when a run's own process has died."""
    cause = f"The run's process was killed, perhaps for lack of memory. {state.message or ''}"
    _report_failure(cause.strip(), flow_run.parameters.get("database"))


def _report_failure(cause: str, database: str | None) -> None:
    if database:
        note_failure(Path(database), cause)
    _Log().remark(f"The run failed, and the schedule goes on: {cause}")


@flow(name="epicore-refresh", persist_result=False, on_crashed=[_report_crash])
def scheduled_refresh(study_file: str, database: str | None = None) -> State[None]:
    """Read the study file afresh, and run it if anything has changed.

    A failure is noted beside `database` even if the study file can no longer be read.
    """
    _end_with_serving_process()
    log = _Log()
    try:
        study = load_study(study_file)
        database = None  # from here on, the refresh notes its own failure
        settle = study.schedule.settle if study.schedule else 0
        run = refresh(study, run_in_flow, log, settle=settle)
    except Postponed as reason:
        log.remark(str(reason))
        return Completed(name="Postponed", message=str(reason))
    except Exception as error:
        cause = str(error) if isinstance(error, EpicoreError) else repr(error)
        _report_failure(cause, database)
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


def serve_study(
    study: sections.Study, schedule: Schedule, name: str, server_has_died: Callable[[], bool]
) -> None:
    """Run once, then follow the schedule until interrupted or until the server dies."""
    os.environ[_SERVING_PROCESS] = str(os.getpid())
    os.environ["PYTHONIOENCODING"] = "utf-8"  # as which Prefect reads each run's messages
    runner = Runner(name=name, limit=1, query_seconds=_POLL_SECONDS)
    deployment = runner.add_flow(
        scheduled_refresh,
        name=name,
        schedule=schedule,
        parameters={"study_file": str(study.path), "database": str(study.database_path)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    with get_client(sync_client=True) as client:
        client.create_flow_run_from_deployment(cast(UUID, deployment))
    try:
        # Prefect prints its failed calls there as tracebacks. Our own lines go to standard error.
        with Path(os.devnull).open("w", encoding="utf-8") as nowhere, redirect_stdout(nowhere):
            asyncio.run(_follow(runner, server_has_died))
    except TerminationSignal:
        pass
    except (Exception, asyncio.CancelledError) as error:
        where = f"Prefect server at {shown_api_url()}"
        cause = "has died" if server_has_died() else f"failed ({type(error).__name__})"
        message = f"The schedule has stopped, because the {where} {cause}. Serve the study again."
        note_failure(study.database_path, message)
        raise EpicoreError(message) from error


async def _follow(runner: Runner, server_has_died: Callable[[], bool]) -> None:
    async def watch(following: asyncio.Task[Any] | None) -> None:
        while not server_has_died():
            await asyncio.sleep(0.3)
        assert following is not None
        following.cancel()

    watching = asyncio.create_task(watch(asyncio.current_task()))
    try:
        await runner.start()
    finally:
        watching.cancel()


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
