"""What the user is told about their files: why a row is set aside, notes and warnings."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Self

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
    INCONCLUSIVE = "inconclusive result"
    PENDING = "no result yet"
    # Rows with the reasons below are counted, and not listed.
    NOT_KEPT = "not kept"
    OUTSIDE = "outside the window"
    DUPLICATE = "also in another file"


REASON = pl.Enum([reason.value for reason in Reason])

FILTERED = (Reason.NOT_KEPT, Reason.OUTSIDE)
UNPAIRED = (Reason.NO_ARRIVAL, Reason.NO_DEPARTURE, Reason.UNORDERED)
NOT_RECORDS = (Reason.COMMENT, Reason.TOTALS, Reason.HEADER)
MEANT = (
    Reason.REPEAT,
    Reason.REPEATED_NODE,
    Reason.CANCELLED,
    Reason.UNKNOWN_END,
    Reason.OTHER_EVENT,
    Reason.REPLACED,
)
"""The reasons of rows that the file or a setting says to leave out. They need no warning."""
SOUND = (Reason.SELF_LOOP, *MEANT, *UNPAIRED)
"""The reasons of rows that are set aside although nothing in them is wrong."""

USABLE = pl.col("reason").is_null()
IN_PERIOD = USABLE | (pl.col("reason") == Reason.DUPLICATE.value)
"""Whether a row is used, or would be if no other file had it."""


@dataclass
class Notes:
    """The messages for the user, each once, in the order in which they arose."""

    told: list[str] = field(default_factory=list)
    cautions: list[Finding] = field(default_factory=list)
    flags: list[tuple[str | None, str, str]] = field(default_factory=list)
    """The file, kind and message of each finding about the data."""
    columns: dict[str, str | int] = field(default_factory=dict)
    """In the notes on one table, the name or position from 1 of each role's column."""
    doubts: list[Doubt] = field(default_factory=list)
    """Those of the cautions that could change the answer."""

    def info(self, note: str) -> None:
        """Say how something was understood."""
        if note not in self.told:
            self.told.append(note)

    def warn(self, note: Finding) -> None:
        """Warn of something in the data that the user should look at."""
        if note not in self.told:
            self.told.append(note)
            self.cautions.append(note)

    def doubt(self, kind: str, note: Finding, **settings: Any) -> None:
        """Warn that the default reading is probably wrong. `settings` give the likelier reading.

        If several files raise the same doubt, only the first is reported.
        """
        if not any((kind, settings) == (known.kind, known.settings) for known in self.doubts):
            self.doubts.append(Doubt(kind, note, settings))
            self.warn(note)

    def flag(self, file: str | None, kind: str, note: Finding) -> None:
        """Record a finding about one file, or about all if `file` is None, and report it."""
        self.flags.append((file, kind, note))
        (self.info if note.level == "info" else self.warn)(note)

    def extend(self, other: "Notes") -> None:
        """Add the messages, doubts and findings of other notes."""
        self.flags += other.flags
        doubts: dict[str, Doubt] = {doubt.message: doubt for doubt in other.doubts}
        for note in other.told:
            if note in doubts:
                self.doubt(doubts[note].kind, doubts[note].message, **doubts[note].settings)
            elif isinstance(note, Finding) and note in other.cautions:
                self.warn(note)
            else:
                self.info(note)

    def stored(self) -> dict[str, Any]:
        """The notes as what JSON can hold, which would turn a finding into its bare sentence."""
        return {
            "told": list(map(_stored, self.told)),
            "cautions": list(map(_stored, self.cautions)),
            "flags": [(file, kind, _stored(note)) for file, kind, note in self.flags],
            "columns": self.columns,
            "doubts": [(d.kind, _stored(d.message), d.settings) for d in self.doubts],
        }

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> Self:
        """The notes that `stored` gave."""
        return cls(
            list(map(_restored, stored["told"])),
            list(map(Finding.from_row, stored["cautions"])),
            [(file, kind, _restored(note)) for file, kind, note in stored["flags"]],
            stored["columns"],
            [Doubt(kind, Finding.from_row(row), how) for kind, row, how in stored["doubts"]],
        )


def _stored(note: str) -> str | dict[str, Any]:
    return note.row() if isinstance(note, Finding) else note


def _restored(note: str | dict[str, Any]) -> str:
    return note if isinstance(note, str) else Finding.from_row(note)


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
