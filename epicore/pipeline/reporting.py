"""The last step of a run: the page, and once the answer is given, the figures for papers."""

from pathlib import Path
from threading import Thread

from epicore.errors import EpicoreError
from epicore.pipeline.progress import Progress
from epicore.report.drawing import MANY_FIGURES, Drawing
from epicore.report.files import FigureFolder, figure_folder
from epicore.store.places import output_path
from epicore.study.sections import Study


def report_path(study: Study) -> Path:
    return output_path(study.database_path, "report.html")


def wanted_report(study: Study) -> Path | None:
    """The report's path, or None if the study asks for no report."""
    return report_path(study) if study.report.enabled else None


class Reporting:
    """A run's report while it is being made."""

    def __init__(self, study: Study, drawing: Drawing) -> None:
        self._study, self._drawing = study, drawing
        self._folder: FigureFolder | None = None

    def is_lacking(self) -> bool:
        """Whether the study asks for a page or for figures that are not all there."""
        if (page := wanted_report(self._study)) is None:
            return False
        folder = FigureFolder(figure_folder(page), self._study.report.figures)
        return not page.exists() or not folder.is_complete()

    def prepare(self, jobs: int) -> None:
        """Load what draws while the database is written. A job makes about one figure."""
        if self._study.report.enabled and jobs >= MANY_FIGURES:
            self._drawing.start_workers()
            Thread(target=_load_page).start()

    def write_page(self) -> None:
        from epicore.report.page import build_page

        database, page = self._study.database_path, report_path(self._study)
        try:
            folder = FigureFolder(figure_folder(page), self._study.report.figures)
            build_page(database, page, folder, self._drawing)
        except OSError as error:
            raise EpicoreError(
                f"The results are in {database}, but the report could not be written "
                f"({error}). Run `epicore report` when that is mended."
            ) from error
        self._folder = folder

    def write_figures(self, progress: Progress) -> None:
        """Those of the page, if one has been written."""
        if self._folder is not None:
            write_figures(self._folder, self._drawing, progress)


def write_figures(folder: FigureFolder, drawing: Drawing, progress: Progress) -> None:
    """Write the files for papers of a page that is finished, and say so."""
    if folder.formats:
        progress.stage("figures")
    count = folder.fill(drawing.files())
    if folder.formats:
        formats = " and ".join(form.upper() for form in folder.formats)
        progress.remark(f"Figures for papers: {count} as {formats} in {folder.path}")


def _load_page() -> None:
    from epicore.report.page import page_template, section_makers

    section_makers()
    page_template()
