"""Prefect flows and tasks. Nothing else imports Prefect.

Prefect reads its settings when it is imported, so importing this package switches off every kind
of telemetry first, for this process and for those that it starts.
"""

import os

os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
)
