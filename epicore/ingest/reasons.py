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


REASON = pl.Enum([reason.value for reason in Reason])


def first_reason(checks: dict[Reason, pl.Expr]) -> pl.Expr:
    """The column `reason`: a row keeps the one it has, else gets that of the first true check."""
    failed = (pl.when(check).then(pl.lit(why.value, REASON)) for why, check in checks.items())
    return pl.coalesce("reason", *failed)
