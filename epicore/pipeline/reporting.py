"""The last step of a run: the page, and once the answer is given, the figures for papers."""

import hashlib
import json
from pathlib import Path
from typing import Any

from epicore.checked_files import read_checked, write_checked
from epicore.errors import EpicoreError
from epicore.pipeline.progress import Progress
from epicore.report.files import FigureFolder, figure_folder, output_path
from epicore.store.connections import open_database
from epicore.store.publishing.swap import work_folder
from epicore.study.sections import Study


def report_path(study: Study) -> Path:
    return output_path(study.database_path, "report.html")


def wanted_report(study: Study) -> Path | None:
    """The report's path, or None if the study asks for no report."""
    return report_path(study) if study.report.enabled else None


class Reporting:
    """A run's report while it is being made.

    A checked file in the work folder says which run the report shows, and has the hash of each of
    its files. A report that differs from it in any way is made again.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._asked = "figures" in study.report.model_fields_set
        """Whether the study names formats, and so gets the figures that are made on request."""
        self._page = report_path(study)
        self._record = work_folder(study.database_path) / "report.json"
        self._folder: FigureFolder | None = None

    def is_lacking(self) -> bool:
        """Whether the study asks for a page or figures that are not whole and of the latest run."""
        if not self._study.report.enabled:
            return False
        record, folder = self._recorded(), figure_folder(self._page)
        return (
            record.get("run") != self._latest_run()
            or not set(self._study.report.figures) <= set(record["formats"])
            or (self._asked and bool(self._study.report.figures) and not record.get("on_request"))
            or _digest(self._page) != record["page"]
            or any(_digest(folder / name) != digest for name, digest in record["figures"].items())
        )

    def write_page(self) -> None:
        from epicore.report.page import build_page

        database, written = self._study.database_path, self._recorded().get("figures", ())
        formats = self._study.report.figures
        folder = FigureFolder(figure_folder(self._page), formats, written, self._asked)
        try:
            build_page(database, self._page, folder)
        except OSError as error:
            raise EpicoreError(
                f"The results are in {database}, but the report could not be written "
                f"({error}). Run `epicore report` when that is mended."
            ) from error
        self._folder = folder

    def write_figures(self, progress: Progress) -> None:
        """Those of the page, if one has been written."""
        if self._folder is not None:
            write_figures(self._folder, progress)
            record = {
                "run": self._latest_run(),
                "page": _digest(self._page),
                "formats": self._folder.formats,
                "on_request": self._folder.on_request,
                "figures": {name: _digest(self._folder.path / name) for name in self._folder.names},
            }
            write_checked(self._record, "report", lambda to: to.write(json.dumps(record).encode()))

    def _recorded(self) -> dict[str, Any]:
        return dict(json.loads(read_checked(self._record, "report") or "{}"))

    def _latest_run(self) -> str:
        """Its number alone would not do, because a database that is begun anew counts from 1."""
        with open_database(self._study.database_path) as connection:
            return repr(connection.execute("SELECT run_id, started_at FROM latest_run").fetchall())


def write_figures(folder: FigureFolder, progress: Progress) -> None:
    """Write the files for papers of a page that is finished, and say so."""
    if folder.formats:
        progress.stage("figures")
    count = folder.fill()
    if folder.formats:
        formats = " and ".join(form.upper() for form in folder.formats)
        progress.remark(f"Figures for papers: {count} as {formats} in {folder.path}")


def _digest(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None
