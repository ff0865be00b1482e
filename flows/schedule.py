"""A study as a Prefect deployment, served on its schedule."""

import asyncio
import os
import signal
from collections.abc import Callable
from contextlib import redirect_stdout
from datetime import timedelta
from pathlib import Path
from typing import Any, cast
from uuid import UUID
from zoneinfo import available_timezones

from prefect import get_client
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron, Interval, Schedule
from prefect.types.entrypoint import EntrypointType

from epicore.errors import EpicoreError, InputError
from epicore.flows.session import shown_api_url
from epicore.flows.study import study_flow
from epicore.flows.unattended import TerminalLog, announce_serving, served_study, stopping
from epicore.pipeline.notifying import notify
from epicore.processes import STOP_SIGNALS
from epicore.store.publishing.attempts import Attempt, note_attempt, note_ended_process
from epicore.store.schema import utc_now
from epicore.study import sections

_POLL_SECONDS = 3


class _Runner(Runner):
    stopped_by: int | None = None

    def handle_sigterm(self, *args: Any, **kwargs: Any) -> None:
        """Note why the runs end, before Prefect ends them."""
        self.stopped_by = args[0]
        stopping.set()
        super().handle_sigterm(*args, **kwargs)


def prefect_schedule(schedule: sections.Schedule) -> Schedule:
    """Raises `InputError` for a cron line or a zone that Prefect does not understand."""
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
    announce_serving(study)
    os.environ["PYTHONIOENCODING"] = "utf-8"  # Prefect reads each run's output as UTF-8.
    runner = _Runner(name=name, limit=1, query_seconds=_POLL_SECONDS)
    deployment = runner.add_flow(
        study_flow,
        name=name,
        schedule=schedule,
        parameters={"study_file": str(study.path)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    with get_client(sync_client=True) as client:
        client.create_flow_run_from_deployment(cast(UUID, deployment))
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, runner.handle_sigterm)
    try:
        # Prefect prints tracebacks of failed calls to standard output, which epicore does not use.
        with Path(os.devnull).open("w", encoding="utf-8") as nowhere, redirect_stdout(nowhere):
            asyncio.run(_follow(runner, server_has_died))
    except TerminationSignal:
        pass
    except (Exception, asyncio.CancelledError) as error:
        if not stopping.is_set():  # a service manager may have stopped the server as well
            where = f"Prefect server at {shown_api_url()}"
            cause = "has died" if server_has_died() else f"failed ({type(error).__name__})"
            told = f"The schedule has stopped, because the {where} {cause}. Serve the study again."
            note_attempt(study.database_path, Attempt(utc_now(), "failed", told))
            notify(served_study() or study, TerminalLog())
            raise EpicoreError(told) from error
    finally:
        if stopping.is_set():
            note_ended_process(study.database_path, "stopped")
    if runner.stopped_by == signal.SIGINT:
        raise KeyboardInterrupt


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
