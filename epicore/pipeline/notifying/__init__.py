"""Telling a person, as `[notify]` asks: find the news, write one message, send what is unsent."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock
from polars.exceptions import PanicException

from epicore.errors import error_kind
from epicore.network.durations import seconds_in
from epicore.pipeline.notifying import news
from epicore.pipeline.notifying.addresses import Level, addresses
from epicore.pipeline.notifying.news import News
from epicore.pipeline.notifying.outbox import Message, Outbox, Told, outbox_path
from epicore.pipeline.progress import Progress
from epicore.report.briefing.words import cut
from epicore.store.connections import open_database
from epicore.store.freshness import freshness
from epicore.store.publishing.attempts import Attempt, last_failure, recent_attempts
from epicore.store.schema import utc_now
from epicore.study.notify import NotifySection
from epicore.study.sections import StudyHead

_GRAVEST_FIRST: tuple[Level, ...] = ("failure", "warning", "success", "info")
_ALMOST = 0.95  # so that a weekly run which ends a little sooner still sends a weekly heartbeat


@contextmanager
def notifying(study: StudyHead, progress: Progress) -> Iterator[None]:
    """Tell the news before and after a run, unless somebody stops it."""
    if study.notify is None:
        with suppress(OSError):  # or `epicore status` would list its messages for ever
            outbox_path(study.database_path).unlink()
    notify(study, progress, early=True)
    try:
        yield
    except (Exception, PanicException) as error:
        if Attempt.ended_by(error, utc_now()).has_failed:
            notify(study, progress, error)
        raise
    notify(study, progress)


def notify(
    study: StudyHead, progress: Progress, error: BaseException | None = None, early: bool = False
) -> None:
    """Send the news, and what could not be sent before. No trouble with that is raised.

    The `error` that ended a run is sent even if nothing can be written beside the database.
    An `early` call, as a run begins, tells only what an earlier run was killed before telling,
    since this run may be killed too.
    """
    if (settings := study.notify) is None:
        return
    database, targets, saved = study.database_path, addresses(settings.urls), False
    try:
        outbox_path(database).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(outbox_path(database).with_suffix(".lock")):
            outbox = Outbox.of(database)
            outbox.stale = settings.stale
            if found := _find(outbox, study, settings, early) if targets else []:
                outbox.messages.append(_message(study, found))
                outbox.last_written = utc_now()
            outbox.save(database)
            saved = True
            if found or not early:
                outbox.deliver(database, targets, progress)
    except Exception as trouble:
        cause = trouble if isinstance(trouble, OSError) else error_kind(trouble)
        progress.remark(f"Warning: Messages cannot be kept or sent as usual: {cause}.")
    if error and not saved:
        failure = news.failure_news(Attempt.ended_by(error, utc_now()), settings.name_holdings)
        message = _message(study, [failure])
        for address in targets:
            address.send(message.title, message.paragraphs, message.level)


def _find(outbox: Outbox, study: StudyHead, settings: NotifySection, early: bool) -> list[News]:
    """The news, which the outbox then counts as told."""
    database, told = study.database_path, outbox.told or Told()
    failure = last_failure(recent_attempts(database))
    if early and outbox.told is None:
        outbox.told = told
        return []
    found, data = list(news.attempt_news(told, failure, settings.name_holdings)), None
    try:
        if database.is_file():
            with open_database(database) as connection:
                if data := freshness(connection):
                    seen = told.model_copy(update={"unreadable": False})
                    of_run = list(news.run_news(seen, connection, database, settings.name_holdings))
                    found, told = of_run + found, seen
    except Exception as trouble:  # which must not keep a failure from being told
        found += news.unreadable_news(told, trouble)
    outbox.told = told
    if data and not early:
        found += news.staleness_news(told, data, settings.stale)
    if not found and not early and _heartbeat_is_due(outbox, settings):
        found.append(news.no_news(told, data, failure, settings.name_holdings))
    return found


def _heartbeat_is_due(outbox: Outbox, settings: NotifySection) -> bool:
    if (every := seconds_in(settings.heartbeat)) is None:
        return False
    last = outbox.last_written
    return last is None or (utc_now() - last).total_seconds() >= _ALMOST * every


def _message(study: StudyHead, found: list[News]) -> Message:
    paragraphs = [paragraph for each in found for paragraph in each.paragraphs]
    paragraphs += ["Synthetic data: it describes no real place or population."] * study.synthetic
    return Message(
        title=f"{cut(study.name, 60)}: {'; '.join(each.heading for each in found)}",
        paragraphs=[*paragraphs, f"Written by epicore on {utc_now():%Y-%m-%d at %H:%M} UTC."],
        level=min((each.level for each in found), key=_GRAVEST_FIRST.index),
    )
