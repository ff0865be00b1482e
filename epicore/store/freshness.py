"""How recent the records of the latest run are."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from duckdb import DuckDBPyConnection

from epicore.network.durations import seconds_in
from epicore.store.queries import named_query
from epicore.store.schema import utc_now


@dataclass(frozen=True)
class Freshness:
    newest_record: datetime | None
    """When its step begins, in the records' own time. None if the records have no dates."""
    as_of: datetime
    """In UTC, when that step ends. Without dates, when a run first read these records."""

    def is_stale(self, limit: str) -> bool:
        """Whether the records are older than a duration such as "14d"."""
        return (utc_now() - self.as_of).total_seconds() > (seconds_in(limit) or 0)


def freshness(connection: DuckDBPyConnection) -> Freshness | None:
    """None if the database holds no run."""
    if (found := named_query(connection, "freshness")).is_empty():
        return None
    newest, seconds, zone, first_read = found.row(0)
    if newest is None:
        return Freshness(None, first_read)
    end = (newest + timedelta(seconds=seconds)).replace(tzinfo=ZoneInfo(zone) if zone else UTC)
    return Freshness(newest, end.astimezone(UTC).replace(tzinfo=None))
