"""The account of every row: rows read = rows used + rows set aside."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from epicore.errors import InputError
from epicore.ingest.files import FileIdentity
from epicore.ingest.notes import Notes, counted
from epicore.ingest.reasons import Reason
from epicore.ingest.table import Table

TOTALS = r"(?:grand |sub-?)?totals?|sum"

_REMEDIES = {
    Reason.RAGGED: "Every row needs as many fields as the header: check separator and skip.",
    Reason.BAD_DATE: "Check the setting time, or give date_format.",
    Reason.BAD_TIME: "Check the settings time and decimal.",
    Reason.COMMENT: 'Set comment = "" if these are records.',
    Reason.BAD_WEIGHT: 'Check the settings weight and decimal, or set weight = "none".',
}


@dataclass(frozen=True, eq=False)
class Account:
    """What became of the rows of one file."""

    file: FileIdentity
    used: int
    rejected: pl.DataFrame


def settle(table: Table, rows: pl.DataFrame) -> Account:
    """Account for a table's rows, given the reason of each that was not used.

    Blank rows are not records, and count for nothing.
    """
    unused = rows.filter(pl.col("reason").is_not_null())
    text = pl.col("text")
    is_header = pl.lit(bool(table.headings))
    for heading in table.headings.values():
        is_header &= text.str.contains(heading, literal=True)
    malformed = ~pl.col("reason").is_in([Reason.SELF_LOOP, Reason.REPEAT, Reason.REPEATED_NODE])
    reason = (
        pl.when(malformed & text.str.contains(rf'(?i)^[\s,;|"]*(?:{TOTALS})\b'))
        .then(pl.lit(Reason.TOTALS.value))
        .when(malformed & is_header & ~text.str.contains(r"\b[0-9]"))
        .then(pl.lit(Reason.HEADER.value))
        .otherwise("reason")
    )
    rejected = (
        unused.select("line", pl.col("reason").cast(pl.String), table.raw_text(unused))
        .filter(~text.str.contains(r'^[\s,;|"]*$'))
        .select(pl.lit(table.file.name).alias("file"), "line", reason.alias("reason"), "text")
    )
    return Account(table.file, rows.height - unused.height, rejected)


def require_rows(accounts: Sequence[Account]) -> None:
    """Refuse a reading without usable rows, and a file none of whose rows could be understood."""
    harmless = [Reason.SELF_LOOP, Reason.REPEAT, Reason.TOTALS, Reason.COMMENT, Reason.HEADER]
    nothing = not any(account.used for account in accounts)
    for account in accounts:
        rejected = account.rejected
        if account.used or not (nothing or (~rejected["reason"].is_in(harmless)).any()):
            continue
        if rejected.is_empty():
            raise InputError(
                f"{account.file.name} has a header but no records. Export it again, "
                "or set header = false if that line is a record."
            )
        reason = rejected["reason"].mode().sort()[0]
        first = rejected.filter(pl.col("reason") == reason).row(0, named=True)
        raise InputError(
            f"{account.file.name} has no usable row among {rejected.height:,}. The commonest "
            f"cause is {reason!r}, as on line {first['line']}: {first['text'][:120]!r}. "
            + _REMEDIES.get(reason, "Check that the right columns are chosen.")
        )


def summarise(accounts: Sequence[Account], notes: Notes) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The tables `rejected` and `files`. The user is told what was set aside."""
    rejected = pl.concat([account.rejected for account in accounts])
    files = pl.DataFrame(
        {
            "file": account.file.name,
            "sha256": account.file.sha256,
            "bytes": account.file.size,
            "rows_read": account.used + account.rejected.height,
            "rows_used": account.used,
            "rows_rejected": account.rejected.height,
        }
        for account in accounts
    ).with_columns(
        rows_filtered=pl.lit(0, pl.Int64),
        rows_duplicate=pl.lit(0, pl.Int64),
        copy_of=pl.lit(None, pl.String),
        first_step=pl.lit(None, pl.Int64),
        last_step=pl.lit(None, pl.Int64),
    )
    if rejected.height:
        causes = rejected.group_by("reason", maintain_order=True).agg(
            pl.len(), pl.col("file", "line").first()
        )
        listed = "; ".join(
            f"{reason}: {count:,} ({'first ' * (count > 1)}on line {line} of {file})"
            for reason, count, file, line in causes.iter_rows()
        )
        notes.caution(
            f"{rejected.height:,} of {counted(int(files['rows_read'].sum()), 'row')} "
            f"{'was' if rejected.height == 1 else 'were'} set aside. "
            f"{listed[0].upper()}{listed[1:]}."
        )
    return rejected, files
