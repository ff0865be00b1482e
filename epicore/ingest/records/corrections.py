"""Of the rows with one `movement_id`, the last one stands, and the others are set aside.

The last row decides even if it is cancelled, unusable, not kept or outside the window. So a
register that appends its corrections gives the same records as one that changes rows in place.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
import polars.selectors as cs

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import USABLE, Notes, Reason, about_rows, overrule
from epicore.ingest.formats.table import RawTable
from epicore.ingest.options import ContactOptions
from epicore.ingest.values.distinct import Distinct
from epicore.ingest.values.numbers import looks_numeric, plain_numbers
from epicore.ingest.values.times import DECIMALS, parse_times

KEY = cs.by_name("movement_id", "animal", "is_arrival", require_all=False)
"""What tells records apart. The animals of a movement, and its two notifications, each have one."""
CONTENT = cs.by_name(
    "ticks", "time_of_day", "until", "source", "target", "amount", "both_ways", require_all=False
)
"""What a correction can change."""

_ID, _CANCELS, _PLACE = pl.col("movement_id"), pl.col("cancels"), pl.col("place")
_AFTER_ALL = 10**38
_ORDERS = {"dm": "dmy", "%d": "dmy", "md": "mdy", "%m": "mdy", "ym": "ymd"}
_SOUND = (Reason.NOT_KEPT, Reason.CANCELLED, Reason.SELF_LOOP, Reason.OTHER_EVENT)
# Without max_replaced_share, more than this does not look like a register's corrections.
_FEWEST_REPLACED, _FEWEST_UNRELATED = 10, 5
_MOST_REPLACED, _MOST_UNCHANGED = 0.4, 0.05  # of the records
_MOST_VERSIONS = 20


def read_revisions(table: RawTable, rows: pl.DataFrame, options: ContactOptions) -> pl.DataFrame:
    """The rows with `revision`, a number or a time of change, as an integer in the same order."""
    column = Distinct.of(table, "revision")
    if 2 * looks_numeric(column.values).sum() >= len(column.values):
        numbers = plain_numbers(column, options.decimal)
        order = numbers.cast(pl.Decimal(37, DECIMALS), strict=False).to_physical()
    else:  # of date_format only the order applies, since a time of change has more parts
        form = _ORDERS.get((options.date_format or "")[:2])
        order = parse_times(column, options.model_copy(update={"date_format": form}), Notes())[1]
    revisions = column.spread(order).alias("revision")
    unread = rows["revision"].is_not_null() & revisions.is_null()
    is_header = pl.col("revision") == table.headings.get("revision", "")
    if (bad := rows.filter(unread, ~is_header)).height:
        raise InputError(
            f"{table.name}: the revision {bad['revision'][0][:60]!r} on line {bad['line'][0]} "
            "cannot be put in order. Set revision to a column that holds only numbers, or only "
            "times of change."
        )
    return rows.with_columns(revisions)


def mark_superseded(
    rows: pl.DataFrame,
    names: Sequence[str],
    ranks: Sequence[int],
    options: ContactOptions,
    notes: Notes,
) -> pl.DataFrame:
    """Set aside the rows that a later one replaces or withdraws.

    `names` and `ranks` give each file's name, and its place among the files.
    """
    rows = rows.with_columns(cancels=_CANCELS.fill_null(False) if "cancels" in rows else False)
    rivals = _judged(_in_order(rows, ranks))
    slim = rows.select("file", "line", "reason", "cancels", unnamed=_ID.is_null())
    if (unnamed := slim.filter("unnamed", USABLE | _CANCELS)).height:
        notes.add(about_rows("no_movement_id", names[unnamed["file"][0]], unnamed))
    if "animal" in rows:
        notes.add("Each animal is a record: a row replaces only rows with the same animal.")
    _doubt_identifier(rivals, rows["reason"].null_count(), options.max_replaced_share, notes)
    if options.max_replaced_share is None:
        _mention_unrelated(rivals, names, notes)
    _mention_unusable(rivals, names, notes)
    if options.unordered:
        _doubt_order(rivals, notes)
    gone = rivals.filter(
        "superseded", ~_CANCELS, pl.col("reason").ne_missing(Reason.NOT_KEPT.value)
    )
    fates = {
        Reason.CORRECTED: gone,
        Reason.WITHDRAWN: gone.filter("withdrawn"),
        Reason.DUPLICATE: gone.filter("copied"),
    }
    for why, these in fates.items():
        rows = rows.with_columns(overrule(_among(these), why))
    # A region may be what was corrected.
    return rows.with_columns(pl.when(~_among(gone)).then(cs.ends_with("_region")))


def _among(rivals: pl.DataFrame) -> pl.Expr:
    return pl.int_range(pl.len()).is_in(rivals["index"].cast(pl.Int64).implode())


def _in_order(rows: pl.DataFrame, ranks: Sequence[int]) -> pl.DataFrame:
    """The rows that share an identifier, the earliest first.

    A row without a revision has never been changed, and so is early, unless it is a cancellation.
    """
    revision = pl.col("revision") if "revision" in rows else pl.lit(0, pl.Int128)
    if "revision" in rows:
        revision = pl.coalesce(revision, pl.when(_CANCELS).then(pl.lit(_AFTER_ALL, pl.Int128)))
    # The hash only narrows the search: what follows compares the values themselves.
    hashes = rows["movement_id"].hash()
    ordered = np.sort(hashes.to_numpy())  # which takes far less memory than a hash table
    repeated = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]])
    return (
        rows.with_row_index()
        .filter(hashes.is_in(repeated.implode()), _ID.is_not_null())
        .select("index", "file", "line", "reason", "cancels", KEY, CONTENT, revision=revision)
        .sort("revision", pl.lit(pl.Series(ranks)).gather("file"), "line", "index")
        .with_row_index("place")
    )


def _judged(rivals: pl.DataFrame) -> pl.DataFrame:
    """Add `superseded`, `withdrawn` by a cancellation, and `copied` as it is by another file."""
    key = cs.expand_selector(rivals, KEY)
    withdrawn = _CANCELS.last().over(key)
    if "animal" in rivals:  # a cancellation that names no animal, or no date, is meant for all
        for lacking, group in (("animal", [_ID]), ("ticks", [_ID, pl.col("animal")])):
            last = pl.when(_CANCELS, pl.col(lacking).is_null()).then(_PLACE).max().over(group)
            withdrawn |= last.fill_null(0) > _PLACE
    rivals = rivals.with_columns(withdrawn=withdrawn)
    rivals = rivals.with_columns(
        superseded=pl.col("withdrawn") | ~pl.struct(key).is_last_distinct()
    )
    if rivals["is_arrival"].any():  # a line with two dates is replaced as a whole
        rivals = rivals.with_columns(pl.col("superseded").any().over("file", "line"))
    version = [*key, *cs.expand_selector(rivals, CONTENT), "reason"]
    return rivals.with_columns(
        copied=pl.col("file") != pl.col("file").last().over(version),
        repeated=~pl.struct(version).is_last_distinct(),
    )


def _doubt_identifier(rivals: pl.DataFrame, usable: int, most: float | None, notes: Notes) -> None:
    """Point out that so many rows replace each other that the column may identify no movement."""
    copies = rivals.filter(USABLE, "copied").height
    versions = rivals.filter(~_CANCELS, ~pl.col("copied"))
    lost = versions.filter(USABLE & ~pl.struct(KEY).is_last_distinct())
    if lost.height < _FEWEST_REPLACED:
        return
    total, unchanged = usable - copies, int(lost["repeated"].sum())
    counts = lost.group_by(KEY, maintain_order=True).len().sort("len", maintain_order=True)
    example, replaced = counts.select("movement_id", "len").row(-1)
    if most is None:
        alike = unchanged >= max(_FEWEST_REPLACED, _MOST_UNCHANGED * total)
        odd = alike or replaced >= _MOST_VERSIONS or lost.height > _MOST_REPLACED * total
    else:
        odd = lost.height > most * total
    if odd:
        facts = {"rows": lost.height, "total": total, "example": example, "most": replaced + 1}
        enough = min(1, round(lost.height / total + 0.1, 1))
        finding = Finding("many_replaced", **facts, unchanged=unchanged, enough=enough)
        notes.doubt("movement_id", finding)


def _mention_unrelated(rivals: pl.DataFrame, names: Sequence[str], notes: Notes) -> None:
    """Point out that most replaced rows have nothing in common with the row that replaces them."""
    key, place = pl.struct(KEY), pl.col("ticks", "source", "target")
    versions = rivals.filter(USABLE, ~pl.col("copied"))
    unrelated = pl.all_horizontal(place != place.shift(-1).over(key))
    found, replaced = versions.filter(unrelated), versions.filter(~key.is_last_distinct())
    if found.height >= max(_FEWEST_UNRELATED, replaced.height / 2):
        notes.add(about_rows("unrelated_corrections", names[found["file"][0]], found))


def _mention_unusable(rivals: pl.DataFrame, names: Sequence[str], notes: Notes) -> None:
    """Point out the records that were lost to a correction which has a fault."""
    faulty = ~pl.col("superseded") & ~_CANCELS & ~pl.col("reason").is_in(_SOUND)
    if (found := rivals.filter(faulty & USABLE.any().over(pl.struct(KEY)))).height:
        notes.add(about_rows("unusable_correction", names[found["file"][0]], found))


def _doubt_order(rivals: pl.DataFrame, notes: Notes) -> None:
    """Point out the rows between which only the order of a query's result has decided."""
    last = pl.col("revision").eq_missing(pl.col("revision").last().over(pl.struct(KEY)))
    versions = rivals.filter(last).filter(~pl.col("repeated"))
    clashes = pl.struct(KEY).is_duplicated() | (_CANCELS & _ID.is_duplicated())
    if (found := versions.filter(clashes)["movement_id"].unique().sort()).len():
        finding = Finding("unordered_corrections", count=len(found), example=found[0])
        notes.doubt("movement_id", finding)
