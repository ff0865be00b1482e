"""The account of every row: rows read = used + set aside + filtered + duplicate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import UNPAIRED, Notes, Reason, counted
from epicore.ingest.formats.files import FileIdentity
from epicore.ingest.formats.table import RawTable
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.contact_file import ContactFile

_TOTALS = r"(?:grand |sub-?)?totals?|sum|summe|gesamt(?:summe)?|insgesamt|summa|totalt|i alt|soma"

LARGE_LOSS, FEWEST_LOST = 0.2, 10
"""A loss is large above this share of the records, and from this many rows."""

_FILTERED = (Reason.NOT_KEPT, Reason.OUTSIDE)
_NOT_RECORDS = (Reason.COMMENT, Reason.TOTALS, Reason.HEADER)
_MEANT = (
    Reason.REPEAT,
    Reason.REPEATED_NODE,
    Reason.CANCELLED,
    Reason.UNKNOWN_END,
    Reason.OTHER_EVENT,
    Reason.REPLACED,
    Reason.CORRECTED,
    Reason.WITHDRAWN,
)
"""The reasons of rows that the file or a setting says to leave out. They need no warning."""
_SOUND = (Reason.SELF_LOOP, *_MEANT, *UNPAIRED)
"""The reasons of rows that are set aside although nothing in them is wrong."""

_MOST = 0.5
_DEFAULT_SHARE = 0.05
_FEW = 3
_FEW_SELF_LOOPS = 0.05
_REMEDIES = {
    Reason.RAGGED: "Every row needs as many fields as the header: check separator and skip.",
    Reason.BAD_DATE: "Check the setting time, or give date_format.",
    Reason.BAD_TIME: "Check the settings time and decimal.",
    Reason.COMMENT: 'Set comment = "" if these are records.',
    Reason.BAD_WEIGHT: 'Check the settings weight and decimal, or set weight = "none".',
    **dict.fromkeys(
        (Reason.MISSING_WEIGHT, Reason.WEIGHT_NOT_POSITIVE),
        'Check the setting weight. To add up several columns, write weight = "cows+calves".',
    ),
    Reason.BAD_EVENT: "List the file's own words in departure_events and arrival_events.",
    Reason.CANCELLED: 'Set status = "none" if these count.',
    Reason.STRAY: "Set start and end to the window that the study covers.",
    **dict.fromkeys(
        UNPAIRED,
        "Notifications need both departures and arrivals, with the same ear tags and within "
        "max_transit. If each row is a whole movement, set source and target.",
    ),
}
_UNPLACED = (
    Reason.RAGGED,
    Reason.OPEN_QUOTE,
    Reason.MISSING_TIME,
    Reason.BAD_DATE,
    Reason.BAD_TIME,
)
"""With these faults it is not known whether start, end or keep would have left the row out."""

_REJECTED = pl.Schema({"file": pl.String, "line": pl.Int64, "reason": pl.String, "text": pl.String})
_FILES = pl.Schema(
    {"file": pl.String, "sha256": pl.String, "bytes": pl.Int64}
    | {f"rows_{n}": pl.Int64 for n in ("read", "used", "rejected", "filtered", "duplicate")}
    | {"copy_of": pl.String, "first_step": pl.Int64, "last_step": pl.Int64}
)


@dataclass(frozen=True, eq=False)
class Account:
    """What became of the rows of one file."""

    file: FileIdentity
    used: int
    rejected: pl.DataFrame
    filtered: int = 0
    duplicate: int = 0
    copy_of: str | None = None
    steps: tuple[int, int] | None = None

    @property
    def read(self) -> int:
        return self.used + self.rejected.height + self.filtered + self.duplicate


def not_records(table: RawTable, role: str) -> dict[Reason, pl.Expr]:
    """The checks for totals and for a repeated header, by the cell that should name a holding."""
    is_total = pl.col(role).str.contains(f"(?i)^(?:{_TOTALS}):?$")
    return {Reason.TOTALS: is_total, Reason.HEADER: pl.col(role) == table.headings.get(role, "")}


def settle(table: RawTable | ContactFile, rows: pl.DataFrame) -> Account:
    """Account for a table's rows, given the reason of each that was not used.

    Blank rows are not records, and count for nothing.
    """
    if not rows["reason"].count():
        return Account(table.file, rows.height, _REJECTED.to_frame())
    unused = rows.select("line", "span", "reason").filter(pl.col("reason").is_not_null())
    used = rows.height - unused.height
    filtered = int(unused["reason"].is_in(_FILTERED).sum())
    duplicate = int((unused["reason"] == Reason.DUPLICATE.value).sum())
    unused = unused.filter(~pl.col("reason").is_in([*_FILTERED, Reason.DUPLICATE]))
    text = pl.col("text")
    is_header = pl.lit(bool(table.headings))
    for heading in table.headings.values():
        is_header &= text.str.contains(heading, literal=True)
    malformed = ~pl.col("reason").is_in([*_SOUND, Reason.STRAY])
    reason = (
        pl.when(malformed & text.str.contains(rf'(?i)^[\s,;|"]*(?:{_TOTALS})\b'))
        .then(pl.lit(Reason.TOTALS.value))
        .when(malformed & is_header & ~text.str.contains(r"\b[0-9]"))
        .then(pl.lit(Reason.HEADER.value))
        .otherwise("reason")
    )
    places = unused.select(pl.col("line") - 1, "span").iter_rows()
    raw = pl.Series("text", list(table.text.records(places)), pl.String)
    rejected = (
        unused.select("line", "reason", raw)
        .cast({"line": pl.Int64, "reason": pl.String})
        .filter(~text.str.contains(r'^[\s,;|"]*$'))
        .select(pl.lit(table.name).alias("file"), "line", reason.alias("reason"), "text")
    )
    return Account(table.file, used, rejected, filtered, duplicate)


def require_rows(accounts: Sequence[Account]) -> None:
    """Refuse a file none of whose rows could be understood, and a reading without usable rows."""
    for account in accounts:
        if not account.used and 0 < (bad := _bad(account)).height == _records(account):
            raise _no_usable_row(account, bad)
    if any(account.used for account in accounts):
        return
    if filtered := sum(account.filtered for account in accounts):
        raise InputError(
            f"No usable row is left: the settings start, end and keep leave out "
            f"{counted(filtered, 'row')}. Widen the window, or keep other values."
        )
    for account in accounts:
        if account.rejected.height:
            raise _no_usable_row(account, account.rejected)
    raise InputError(
        f"{accounts[0].file.name} has a header but no records. Export it again, "
        "or set header = false if that line is a record."
    )


def limit_bad_rows(account: Account, max_share: float | None) -> None:
    """Refuse a file with too many bad rows, among all its records or among those of the study."""
    if account.rejected.is_empty():
        return
    share = _DEFAULT_SHARE if max_share is None else max_share
    all_bad, records = _bad(account), _records(account)
    placed = all_bad.filter(~pl.col("reason").is_in(_UNPLACED))
    counts = (all_bad, records), (placed, records - account.filtered)
    for bad, total in counts:
        few = max_share is None and bad.height <= min(_FEW, total / 2)
        if bad.height and bad.height / total > share and not few:
            enough = max(math.ceil(100 * rows.height / max(of, 1)) for rows, of in counts) / 100
            raise InputError(
                f"{account.file.name}: {bad.height:,} of {counted(total, 'row')} "
                f"({bad.height / total:.1%}) cannot be used, which is above max_bad_share = "
                f"{share:g}. {_commonest(bad)} To go on without these rows, set "
                f"max_bad_share = {enough:g} (--set max_bad_share={enough:g})."
            )


def doubt_losses(accounts: Sequence[Account], options: ContactOptions, notes: Notes) -> None:
    """Point out a setting under which much of the records is lost, unless it is a filter."""
    reasons = pl.concat([account.rejected["reason"] for account in accounts])
    bad = [reason for reason in Reason if reason not in (*_SOUND, *_NOT_RECORDS)]
    # Settings that name what to drop, or that rows can fail by their nature, get more room.
    causes: dict[str, tuple[object, Sequence[Reason], float]] = {
        "max_bad_share": (options.max_bad_share, bad, LARGE_LOSS),
        "unknown": (options.unknown, [Reason.UNKNOWN_END], _MOST),
        "max_transit": (options.max_transit is not None, UNPAIRED, _MOST),
        "identifiers": (options.identifiers == "loose", [Reason.SELF_LOOP], _MOST),
        "comment": (options.comment not in "#%", [Reason.COMMENT], LARGE_LOSS),
    }
    used = sum(account.used for account in accounts)
    for setting, (given, why, share) in causes.items():
        lost = reasons.filter(reasons.is_in(list(why)))
        if given and len(lost) >= FEWEST_LOST and len(lost) > share * (len(lost) + used):
            total, reason = len(lost) + used, lost.mode().min()
            loss = Finding("lost_rows", setting=setting, rows=len(lost), total=total, reason=reason)
            notes.doubt("lost_rows", loss)


def _bad(account: Account) -> pl.DataFrame:
    return account.rejected.filter(~pl.col("reason").is_in([*_SOUND, *_NOT_RECORDS]))


def _records(account: Account) -> int:
    return account.read - int(account.rejected["reason"].is_in(_NOT_RECORDS).sum())


def _no_usable_row(account: Account, rejected: pl.DataFrame) -> InputError:
    return InputError(
        f"{account.file.name} has no usable row among {account.read:,}. {_commonest(rejected)}"
    )


def _commonest(rejected: pl.DataFrame) -> str:
    reason = rejected["reason"].mode().sort()[0]
    first = rejected.filter(pl.col("reason") == reason).row(0, named=True)
    return (
        f"The commonest cause is {reason!r}, as on line {first['line']}: {first['text'][:120]!r}. "
        + _REMEDIES.get(reason, "Check that the right columns are chosen.")
    )


def summarise(accounts: Sequence[Account], notes: Notes) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The tables `rejected` and `files`. The user is told what was set aside."""
    rejected = pl.concat([account.rejected for account in accounts])
    files = pl.DataFrame([_file_row(account) for account in accounts], _FILES, orient="row")
    if filtered := int(files["rows_filtered"].sum()):
        notes.add(f"The settings start, end and keep left out {counted(filtered, 'row')}.")
    if rejected.height:
        causes = rejected.group_by("reason", maintain_order=True).agg(
            pl.len(), pl.col("file", "line").first()
        )
        listed = "; ".join(
            f"{reason}: {count:,} ({'first ' * (count > 1)}on line {line} of {file})"
            for reason, count, file, line in causes.iter_rows()
        )
        read = int(files["rows_read"].sum())
        others = rejected["reason"].filter(~rejected["reason"].is_in([*_MEANT, *_NOT_RECORDS]))
        loops = (others == Reason.SELF_LOOP.value).all() and len(others) <= _FEW_SELF_LOOPS * read
        finding = Finding(
            "rows_set_aside_as_meant" if loops else "rows_set_aside",
            rows=rejected.height,
            read=read,
            counts=dict(causes.select("reason", "len").iter_rows()),
            reasons=", ".join(causes["reason"]),
            causes=listed[0].upper() + listed[1:],
        )
        notes.add(finding)
    return rejected, files


def _file_row(account: Account) -> tuple[str | int | None, ...]:
    file = account.file
    counts = account.used, account.rejected.height, account.filtered, account.duplicate
    steps = account.steps or (None, None)
    return file.name, file.sha256, file.size, account.read, *counts, account.copy_of, *steps
