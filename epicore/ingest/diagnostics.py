"""What the user is told about their files: why a row is set aside, notes and warnings."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import polars as pl

from epicore.findings import Finding
from epicore.network.reading import Doubt


class Reason(StrEnum):
    """Why a row was not used. The values appear in the table of rejected rows."""

    COMMENT = "comment"
    TOTALS = "totals row"
    HEADER = "repeated header"
    RAGGED = "ragged row"
    OPEN_QUOTE = "unclosed quote"
    MISSING_TIME = "missing time"
    BAD_DATE = "bad date"
    BAD_TIME = "time is not a number"
    MISSING_ID = "missing identifier"
    MISSING_WEIGHT = "missing weight"
    BAD_WEIGHT = "weight is not a number"
    WEIGHT_NOT_POSITIVE = "weight not positive"
    SELF_LOOP = "self-loop"
    REPEAT = "repeat of an undirected record"
    REPEATED_NODE = "repeated node"
    STRAY = "stray date"
    NO_ARRIVAL = "departure without arrival"
    NO_DEPARTURE = "arrival without departure"
    UNORDERED = "order of movements unclear"
    CANCELLED = "cancelled"
    UNKNOWN_END = "unknown holding"
    OTHER_EVENT = "event is not a movement"
    BAD_EVENT = "unknown kind of event"
    REPLACED = "replaced by a later file"
    CORRECTED = "replaced by a later record"
    WITHDRAWN = "withdrawn by a cancellation"
    INCONCLUSIVE = "inconclusive result"
    PENDING = "no result yet"
    # Rows with the reasons below are counted, and not listed.
    NOT_KEPT = "not kept"
    OUTSIDE = "outside the window"
    DUPLICATE = "also in another file"


REASON = pl.Enum([reason.value for reason in Reason])
UNPAIRED = (Reason.NO_ARRIVAL, Reason.NO_DEPARTURE, Reason.UNORDERED)

USABLE = pl.col("reason").is_null()
IS_RECORD = USABLE & ~pl.col("is_arrival")
"""Whether a row is a contact. Of a pair of notifications, the departure stands for both."""
IN_PERIOD = USABLE | (pl.col("reason") == Reason.DUPLICATE.value)
"""Whether a row is used, or would be if no other file had it."""


@dataclass
class Notes:
    """The messages for the user, each once, in the order in which they arose."""

    told: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    """Those of the cautions that could change the answer."""
    columns: dict[str, str | int] = field(default_factory=dict)
    """In the notes on one table, the name or position from 1 of each role's column."""
    flags: list[tuple[str | None, str, str]] = field(default_factory=list)
    """In the notes on all files together, the file, kind and message of each flag."""

    @property
    def cautions(self) -> tuple[Finding, ...]:
        """The findings that the user should look at. Other notes only say what was done."""
        return tuple(n for n in self.told if isinstance(n, Finding) and n.level != "info")

    def add(self, note: str | None) -> None:
        """Tell the user of a finding, if there is one, or say how something was understood."""
        if note and note not in self.told:
            self.told.append(note)

    def doubt(self, kind: str, note: Finding, **settings: Any) -> None:
        """Warn that the default reading is probably wrong. `settings` give the likelier reading.

        If several files raise the same doubt, only the first is reported.
        """
        if not any((kind, settings) == (known.kind, known.settings) for known in self.doubts):
            self.doubts.append(Doubt(kind, note, settings))
            self.add(note)

    def flag(self, kind: str, note: Finding) -> None:
        """Tell of a finding, and list it in the table of flags under the file that it is about."""
        self.flags.append((note.subject, kind, note))
        self.add(note)

    def extend(self, other: "Notes") -> None:
        """Add the messages and doubts about one file."""
        doubts: dict[str, Doubt] = {doubt.message: doubt for doubt in other.doubts}
        for note in other.told:
            if doubt := doubts.get(note):
                self.doubt(doubt.kind, doubt.message, **doubt.settings)
            else:
                self.add(note)


def about_rows(code: str, file: str, rows: pl.DataFrame, **values: Any) -> Finding:
    """A finding that says how many rows it concerns, and the line of the first."""
    return Finding(code, file, rows=rows.height, **values, line=rows["line"][0])


def counted(number: int, noun: str) -> str:
    """A phrase such as "1 row" or "2,000 rows"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def first_reason(checks: dict[Reason, pl.Expr]) -> pl.Expr:
    """The column `reason`: a row keeps the one it has, else gets that of the first true check."""
    failed = (pl.when(check).then(pl.lit(why.value, REASON)) for why, check in checks.items())
    return pl.coalesce("reason", *failed)


def overrule(check: pl.Expr, why: Reason) -> pl.Expr:
    """The column `reason`: a row for which the check is true gets this one, whatever it had."""
    return pl.when(check).then(pl.lit(why.value, REASON)).otherwise("reason").alias("reason")
