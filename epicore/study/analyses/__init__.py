"""Each analysis is declared once, by `@analysis` on its section's class in this package.

The study's key, the run's jobs, the place in the report and the outcome in plain words all follow
from the declaration.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

from epicore.study.base import StudySection

Declared = TypeVar("Declared", bound=type[StudySection])


@dataclass(frozen=True)
class DeclaredAnalysis:
    key: str
    section: type[StudySection]
    place: int
    repeats: bool
    jobs: str
    report: str
    outcome: str

    def planner(self) -> Any:
        return pkgutil.resolve_name(f"epicore.pipeline.analyses.{self.jobs}")

    def reporter(self) -> Any:
        return pkgutil.resolve_name(f"epicore.report.sections.{self.report}")

    def teller(self) -> Any:
        return pkgutil.resolve_name(f"epicore.report.briefing.{self.outcome}")


_DECLARED: dict[str, DeclaredAnalysis] = {}


def analysis(
    key: str, *, place: int, repeats: bool = False, **functions: str
) -> Callable[[Declared], Declared]:
    """Make a class the study's section `[key]`, or `[[key]]` if it `repeats`.

    `jobs` names a function in `epicore.pipeline.analyses`, as "module:function". It takes the run's
    scope and one section, and yields jobs. `report` names one in `epicore.report.sections`, which
    takes the database; analyses may share it. `outcome` names one in `epicore.report.briefing`,
    which yields the plain answers for the briefing, the terminal and the workbook. They are names
    so that reading a study loads neither Numba nor Matplotlib. By default they are `<key>_jobs`,
    `<key>_section` and `<key>_answers`, each in a module with the name of the section's own.

    `place` orders the report, whose fixed sections are in `report/page.py`.
    """

    def declare(section: Declared) -> Declared:
        stem = f"{section.__module__.rpartition('.')[2]}:{key}"
        usual = {"jobs": f"{stem}_jobs", "report": f"{stem}_section", "outcome": f"{stem}_answers"}
        _DECLARED[key] = DeclaredAnalysis(key, section, place, repeats, **usual | functions)
        return section

    return declare


def declarations() -> list[DeclaredAnalysis]:
    """Of all modules in this package, in the report's order."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return sorted(_DECLARED.values(), key=lambda each: (each.place, each.key))
