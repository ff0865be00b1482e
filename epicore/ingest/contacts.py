"""Contact files to records."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from epicore.errors import InputError
from epicore.ingest.clock import cut_steps
from epicore.ingest.columns import Roles
from epicore.ingest.distinct import Distinct
from epicore.ingest.doubts import doubt_column_order, doubt_identifiers
from epicore.ingest.files import find_files
from epicore.ingest.ledger import Account, require_rows, settle, summarise
from epicore.ingest.notes import Notes, counted
from epicore.ingest.numbers import as_floats, plain_numbers
from epicore.ingest.options import ContactOptions
from epicore.ingest.reasons import Reason, first_reason
from epicore.ingest.results import Contacts
from epicore.ingest.table import Table, read_table
from epicore.ingest.times import TimeKind, parse_times


@dataclass(frozen=True, eq=False)
class _FileRecords:
    account: Account
    records: pl.DataFrame
    """ticks, source, target, weight: each usable row."""
    kind: TimeKind
    weighted: bool


def read_contacts(options: ContactOptions, base: Path) -> Contacts:
    """Read every file that the options name. Relative paths start at `base`."""
    notes = Notes()
    parts = [_read_file(path, base, options, notes) for path in find_files(options.files, base)]
    accounts = [part.account for part in parts]
    require_rows(accounts)
    parts = [part for part in parts if part.account.used]
    _check_alike(parts, notes)
    records = pl.concat([part.records for part in parts])
    steps, clock = cut_steps(records["ticks"], parts[0].kind, options.step, notes)
    if not parts[0].weighted:
        notes.tell("No weight column was used: each record counts 1.")
    rejected, files = summarise(accounts, notes)
    return Contacts(
        records=records.select(steps, "source", "target", "weight"),
        rejected=rejected,
        files=files,
        clock=clock,
        notes=tuple(notes.told),
        directed=options.directed,
        cautions=tuple(notes.cautions),
    )


def _read_file(path: Path, base: Path, options: ContactOptions, notes: Notes) -> _FileRecords:
    given = {"time": options.time, "source": options.source, "target": options.target}
    if options.weight != "none":
        given["weight"] = options.weight
    roles = Roles("contacts", given, required=("time", "source", "target"), default_width=3)
    table = read_table(path, base, options, roles, notes)
    times = Distinct.of(table, "time")
    kind, ticks = parse_times(times, options, notes)
    source, target = pl.col("source"), pl.col("target")
    bad_time = Reason.BAD_TIME if kind is TimeKind.NUMBER else Reason.BAD_DATE
    checks = {
        Reason.MISSING_TIME: pl.col("time").is_null(),
        bad_time: pl.col("ticks").is_null(),
        Reason.MISSING_ID: source.is_null() | target.is_null(),
    }
    rows = table.rows.with_columns(ticks=times.spread(ticks), amount=pl.lit(1.0))
    if weighted := "weight" in rows.columns:
        weights = Distinct.of(table, "weight")
        amounts = as_floats(plain_numbers(weights, options.decimal))
        rows = rows.with_columns(amount=weights.spread(amounts))
        checks[Reason.MISSING_WEIGHT] = pl.col("weight").is_null()
        checks[Reason.BAD_WEIGHT] = pl.col("amount").is_null()
        checks[Reason.WEIGHT_NOT_POSITIVE] = pl.col("amount") <= 0
    rows = rows.with_columns(first_reason({**checks, Reason.SELF_LOOP: source == target}))
    if not options.directed:
        rows = _mark_repeats(table, rows, notes)
    records = rows.select("ticks", "source", "target", weight="amount")
    records = records.filter(rows["reason"].is_null())
    doubt_identifiers(table, ("source", "target"), notes)
    if not table.headings and options.time is None:
        doubt_column_order(table, records, notes)
    return _FileRecords(settle(table, rows), records, kind, weighted)


def _mark_repeats(table: Table, rows: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Of the rows with one pair and time stamp, keep the first that has the largest weight."""
    source, target, amount = pl.col("source"), pl.col("target"), pl.col("amount")
    low = pl.when(source < target).then(source).otherwise(target)
    high = pl.when(source < target).then(target).otherwise(source)
    repeated = (
        rows.lazy()
        .filter(pl.col("reason").is_null())
        .select("line", "ticks", "amount", low=low, high=high)
        # The hash only narrows the search: the groups below compare the values themselves.
        .filter(pl.struct("ticks", "low", "high").hash().is_duplicated())
        .sort("amount", "line", descending=[True, False])
        .group_by("ticks", "low", "high")
        .agg(pl.col("line").slice(1), differ=amount.min() != amount.max())
        .collect()
    )
    if differing := repeated.filter("differ")["line"].explode().sort().to_list():
        records = counted(int(repeated["differ"].sum()), "undirected record")
        notes.caution(
            f"{table.file.name} repeats {records} with another weight, "
            f"as on line {differing[0]}. The largest weight was kept."
        )
    repeats = pl.col("line").is_in(repeated["line"].explode().implode())
    return rows.with_columns(first_reason({Reason.REPEAT: repeats}))


def _check_alike(parts: list[_FileRecords], notes: Notes) -> None:
    """Refuse files whose records cannot be put together, and point out copies."""
    first = parts[0]
    seen: dict[str, str] = {}
    for part in parts:
        file = part.account.file
        if part.kind != first.kind:
            remedy = (
                "Convert one of them, or leave it out."
                if TimeKind.NUMBER in (part.kind, first.kind)
                else 'Give the missing zone, as in time_zone = "Europe/Berlin".'
            )
            raise InputError(
                f"{first.account.file.name} has {first.kind}, but {file.name} has {part.kind}. "
                + remedy
            )
        if part.weighted != first.weighted:
            has, lacks = (part, first) if part.weighted else (first, part)
            raise InputError(
                f"{has.account.file.name} has a weight column, but none was recognised in "
                f'{lacks.account.file.name}. Give the column in both, or set weight = "none".'
            )
        if (original := seen.setdefault(file.sha256, file.name)) != file.name:
            notes.caution(f"{file.name} is a copy of {original}, so its records count twice.")
