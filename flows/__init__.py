"""Prefect flows and tasks. Nothing else imports Prefect.

Prefect reads its settings when it is imported, so importing this package switches off every kind
of telemetry first, for this process and for those that it starts.
"""

import os
from typing import Any

__all__ = ["study_flow"]

os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
)


def __getattr__(name: str) -> Any:
    """Prefect is loaded only when the flow is asked for."""
    if name != "study_flow":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from epicore.flows.study import study_flow

    return study_flow
