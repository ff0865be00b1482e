"""Setting the time that epicore takes for now, within this process."""

import time
from datetime import UTC


def set_clock(monkeypatch, moment):
    """From now on it is `moment`, a datetime in UTC. The clock keeps running from there."""
    offset = moment.replace(tzinfo=UTC).timestamp() - time.time()
    monkeypatch.setattr("epicore.store.schema.time", lambda: time.time() + offset)
