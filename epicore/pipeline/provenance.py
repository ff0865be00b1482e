"""What is stored so that a run can be repeated."""

import json
import platform
from datetime import datetime
from importlib.metadata import version
from typing import Any

import epicore
from epicore.store.schema import utc_now
from epicore.study.sections import Study

_PACKAGES = ("numpy", "scipy", "numba", "igraph", "polars", "duckdb", "prefect")


def package_versions() -> dict[str, str]:
    own = {"epicore": epicore.__version__, "python": platform.python_version()}
    return own | {package: version(package) for package in _PACKAGES}


def run_row(study: Study, started_at: datetime, flow_run_id: str | None) -> dict[str, Any]:
    """The row of `all_runs.runs` for a run that finishes now."""
    return {
        "name": study.name,
        "status": "finished",
        "started_at": started_at,
        "finished_at": utc_now(),
        "synthetic": study.synthetic,
        "study": study.model_dump_json(),
        "seed": study.monte_carlo.seed,
        "versions": json.dumps(package_versions()),
        "flow_run_id": flow_run_id,
    }
