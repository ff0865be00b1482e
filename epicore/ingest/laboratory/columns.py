"""Finding the columns of a file of test results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epicore.errors import InputError
from epicore.ingest.columns.roles import KEEP, Choice, Roles
from epicore.ingest.columns.samples import DATE
from epicore.ingest.laboratory.options import LabOptions
from epicore.ingest.laboratory.words import ANTIBODY, VIRUS, kind_of, result_of

RESULTS = ("result", "second result")
"""A file may have a column for each kind of test."""
_OPTIONAL = ("kind", "sensitivity", "specificity")


@dataclass(frozen=True)
class LabRoles(Roles):
    """Recognises results and kinds of test by their cells too."""

    def recognised(self, cells: Sequence[str]) -> int:
        headed = any(kind_of(cell) and not result_of(cell) for cell in cells)
        found = super().recognised(cells)
        return found + (headed and found > 1)

    def complete(self, choice: Choice) -> None:
        chosen = choice.chosen
        _take(choice, "date", choice.fitting("time", lambda i: choice.sample.holds(i, DATE)))
        _take(choice, "date", [i for i in choice.free if choice.sample.holds(i, DATE)])
        choice.by_parts("holding", required=True)
        _take(choice, "holding", choice.fitting("id"))
        if self.given["result"] is None:
            _find_results(choice)
        if "kind" in self.given:
            _find_kind(choice, stated=self.given["kind"] is not None)
        if choice.header is None and len(choice.free) == 1 and {"date", "result"} <= chosen.keys():
            chosen.setdefault("holding", choice.free[0])


def lab_roles(options: LabOptions) -> LabRoles:
    """The columns that the settings name, and those that are to be recognised."""
    required = ("holding", "date", "result")
    given = {role: getattr(options, role) for role in required + _OPTIONAL}
    given = {role: column for role, column in given.items() if column != "none"}
    if lacking := [role for role in required if role not in given]:
        raise InputError(f'{lacking[0]} = "none" cannot be used: every result needs one.')
    kept = {KEEP + name: name for name in options.keep}
    return LabRoles("tests", {**given, "disease": None, **kept}, required, default_width=3)


def _take(choice: Choice, role: str, found: list[int]) -> None:
    if role in choice.chosen or not found:
        return
    if len(found) > 1:
        rivals = " or ".join(map(choice.cite, found))
        raise InputError(f"{choice.file}: the {role} could be {rivals}. Set {role} to one of them.")
    choice.chosen[role] = found[0]


def _holding(choice: Choice, meaning: Callable[[str], object]) -> list[int]:
    """The free columns in which most cells have a meaning."""
    columns = {i: choice.sample.column(i) for i in choice.free if i not in choice.kept}
    return [
        i for i, cells in columns.items() if 2 * sum(map(bool, map(meaning, cells))) > len(cells)
    ]


def _find_results(choice: Choice) -> None:
    """Columns called after a test, or else the one whose cells are words such as "positive"."""
    headed = [i for i in _holding(choice, result_of) if kind_of(choice.name(i))]
    if "result" not in choice.chosen and not _holding(
        choice, result_of
    ):  # a form not yet filled in
        headed = [i for i in choice.free if kind_of(choice.name(i)) and not choice.sample.column(i)]
    if "result" in choice.chosen and headed:
        _take(choice, "result", [choice.chosen.pop("result"), *headed])
    if sorted(str(kind_of(choice.name(i))) for i in headed) == [ANTIBODY, VIRUS]:
        choice.chosen |= zip(RESULTS, headed, strict=True)
    _take(choice, "result", headed)
    # A column of yes and no, or of 1 and 0, may say anything.
    plain = _holding(choice, lambda cell: (cell in "+-" or len(cell) > 5) and result_of(cell))
    _take(choice, "result", plain or _holding(choice, lambda cell: cell.lower() in ("pos", "neg")))


def _find_kind(choice: Choice, stated: bool) -> None:
    if not stated and (by_cells := _holding(choice, kind_of)):
        named = choice.chosen.get("kind")
        if named is None or not any(map(kind_of, choice.sample.column(named))):
            choice.chosen.pop("kind", None)
            _take(choice, "kind", by_cells)
