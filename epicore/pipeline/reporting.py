"""The last step of a run."""

from pathlib import Path

from epicore.errors import EpicoreError
from epicore.store.places import output_path
from epicore.study.sections import Study


def report_path(study: Study) -> Path:
    return output_path(study.database_path, "report.html")


def wanted_report(study: Study) -> Path | None:
    """The report's path, or None if the study asks for no report."""
    return report_path(study) if study.report.enabled else None


def make_report(study: Study) -> None:
    from epicore.report.page import build_report

    try:
        build_report(study.database_path, report_path(study))
    except OSError as error:
        raise EpicoreError(
            f"The results are in {study.database_path}, but the report could not be written "
            f"({error}). Run `epicore report` when that is mended."
        ) from error
