"""What is stored so that a run can be repeated."""

import hashlib
import json
import platform
from datetime import datetime
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import epicore
from epicore.store.schema import utc_now
from epicore.study.sections import Study

_PACKAGES = ("numpy", "scipy", "numba", "igraph", "polars", "duckdb", "prefect")


@cache
def code_fingerprint() -> str:
    """Changes with epicore's source and its libraries, so that no result outlives a correction."""
    digest = hashlib.sha256(repr(package_versions()).encode())
    for name, path in sorted(_source_files().items()):
        content = path.read_bytes().replace(b"\r\n", b"\n")  # as Git checks it out on Windows
        digest.update(name.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()


def _source_files() -> dict[str, Path]:
    """By their names in a wheel. In a checkout, two of the packages lie beside the first."""
    found = {}
    for package in ("epicore", "epicore.flows", "epicore.sql"):
        spec = find_spec(package)
        assert spec is not None
        folder = Path(str(spec.origin)).parent
        for path in folder.rglob("*"):
            name = "/".join((*package.split("."), *path.relative_to(folder).parts))
            if path.suffix in (".py", ".sql", ".toml") and "/." not in name:
                found[name] = path
    return found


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
