"""Why a row is set aside."""

from enum import StrEnum

import polars as pl


class Reason(StrEnum):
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


def first_reason(checks: dict[Reason, pl.Expr]) -> pl.Expr:
    """The column `reason`: a row keeps the one it has, else gets that of the first true check."""
    failed = (pl.when(check).then(pl.lit(why.value, REASON)) for why, check in checks.items())
    return pl.coalesce("reason", *failed)


def overrule(check: pl.Expr, why: Reason) -> pl.Expr:
    """The column `reason`: a row for which the check is true gets this one, whatever it had."""
    return pl.when(check).then(pl.lit(why.value, REASON)).otherwise("reason").alias("reason")
