"""Contact files to records."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from epicore.errors import InputError
from epicore.ingest.clock import covered, cut_steps, extent, spell
from epicore.ingest.coverage import Coverage, find_strays, flag_gaps
from epicore.ingest.files import FileIdentity, find_files
from epicore.ingest.identifiers import doubt_country_code
from epicore.ingest.keeping import check_values
from epicore.ingest.ledger import Account, limit_bad_rows, require_rows, settle, summarise
from epicore.ingest.notes import Notes, counted
from epicore.ingest.options import ContactOptions
from epicore.ingest.overlaps import mark_repeats, mark_shared, refuse_mixed_forms
from epicore.ingest.pairing import flag_unpaired, pair_notifications, transit_ticks
from epicore.ingest.parts import Form, Part, read_part
from epicore.ingest.reasons import IN_PERIOD, USABLE, Reason, overrule
from epicore.ingest.regions import find_regions
from epicore.ingest.results import FLAGS, Contacts
from epicore.ingest.times import TimeKind
from epicore.ingest.window import Window, find_window

_IS_RECORD = USABLE & ~pl.col("is_arrival")


def read_contacts(options: ContactOptions, base: Path) -> Contacts:
    """Read every file that the options name. Relative paths start at `base`."""
    notes = Notes()
    identities, parts = _read_files(options, base, notes)
    check_values(options.keep, [part.values for part in parts], notes)
    kind = _check_alike(parts, options, notes)
    window = find_window(options, kind) if any(part.kinds for part in parts) else Window(None, None)
    rows = _combine(parts, options, kind, window, notes)
    rows, coverage = _mark_strays(rows, options, kind, window)
    accounts = [_settle(part, own, kind, notes) for part, own in _by_file(parts, rows)]
    require_rows(accounts)
    for account in accounts:
        limit_bad_rows(account, options.max_bad_share)

    span = covered(window, coverage.times)
    # The last movement's arrival, where another file repeats it, can lie beyond the span.
    ticks = rows["ticks"]
    if rows["reason"].count():
        within = IN_PERIOD & ~Window(*span).excludes()
        ticks = rows.select(pl.when(within).then("ticks")).to_series()
    steps, clock = cut_steps(ticks, span, kind, options.step, notes)
    flag_gaps(coverage, span, notes)
    rows = rows.with_columns(steps)
    records = rows.select("step", "source", "target", weight="amount")
    records = records.filter(rows.select(_IS_RECORD).to_series())
    regions = find_regions(rows, records, options.region_from_id, notes)
    if "holding" in rows.columns or options.region_from_id == "hitier":
        doubt_country_code(records, notes)

    by_content = {
        account.file.sha256: replace(account, steps=extent(own["step"]))
        for account, (_, own) in zip(accounts, _by_file(parts, rows), strict=True)
    }
    rejected, files = summarise(_with_copies(identities, by_content, notes), notes)
    columns = {part.table.file.sha256: part.notes.columns for part in parts}
    return Contacts(
        records=records,
        rejected=rejected,
        files=files,
        clock=clock,
        notes=tuple(notes.told),
        directed=options.directed,
        cautions=tuple(notes.cautions),
        columns={file.name: dict(columns[file.sha256]) for file in identities},
        regions=regions,
        flags=pl.DataFrame(notes.flags, FLAGS, orient="row"),
    )


def _read_files(
    options: ContactOptions, base: Path, notes: Notes
) -> tuple[list[FileIdentity], list[Part]]:
    """Every file, and each distinct content once, in an order that no name affects."""
    paths = find_files(options.files, base)
    sides = _stated_sides(options, base, paths)
    identities = []
    parts: dict[str, Part] = {}
    for path in paths:
        part = read_part(path, base, options, sides.get(path.resolve()))
        identities.append(part.table.file)
        if parts.setdefault(part.table.file.sha256, part) is part:
            notes.extend(part.notes)
    order = sorted(parts, key=lambda digest: (parts[digest].times or (0, 0), digest))
    return identities, [parts[digest] for digest in order]


def _stated_sides(options: ContactOptions, base: Path, paths: Sequence[Path]) -> dict[Path, str]:
    sides: dict[Path, str] = {}
    read = {path.resolve() for path in paths}
    for side in ("departure", "arrival"):
        patterns = getattr(options, f"{side}_files")
        named = read & {path.resolve() for path in find_files(patterns, base)}
        if patterns and not named:
            raise InputError(f"{side}_files names none of the files. List these in files too.")
        for path in sorted(named):
            if sides.setdefault(path, side) != side:
                raise InputError(f"{path} is in departure_files and arrival_files. Choose one.")
    return sides


def _check_alike(parts: Sequence[Part], options: ContactOptions, notes: Notes) -> TimeKind:
    """The kind of time in the files. Refuse files whose records cannot be put together."""
    parts = [part for part in parts if part.rows["reason"].has_nulls()] or parts[:1]
    kinds = {kind: part.name for part in reversed(parts) for kind in sorted(part.kinds)}
    if len(kinds) > 1:
        (one, one_file), (other, other_file), *_ = kinds.items()
        remedy = (
            "Convert one of them, or leave it out."
            if TimeKind.NUMBER in (one, other)
            else 'Give the missing zone, as in time_zone = "Europe/Berlin".'
        )
        raise InputError(f"{one_file} has {one}, but {other_file} has {other}. {remedy}")
    weighted = {p.weighted: p.name for p in reversed(parts) if p.form is not Form.NOTIFICATIONS}
    if len(weighted) > 1:
        raise InputError(
            f"{weighted[True]} has a weight column, but none was recognised in "
            f'{weighted[False]}. Give the column in both, or set weight = "none".'
        )
    if False in weighted:
        notes.tell("No weight column was used: each record counts 1.")
    if not options.directed and any(part.form is Form.NOTIFICATIONS for part in parts):
        raise InputError("Departures and arrivals have a direction. Leave out directed = false.")
    return next(iter(kinds), TimeKind.LOCAL)


def _combine(
    parts: Sequence[Part], options: ContactOptions, kind: TimeKind, window: Window, notes: Notes
) -> pl.DataFrame:
    """The rows of all files in order, with the reasons that take more than one row to see."""
    rows = pl.concat(
        [part.rows.with_columns(file=pl.lit(n, pl.UInt32)) for n, part in enumerate(parts)],
        how="diagonal",
    )
    if not options.directed:
        rows = mark_repeats(rows, parts, options.merge_overlaps, notes)
    elif options.merge_overlaps:
        rows = mark_shared(rows, parts, notes)
    if "holding" in rows.columns:
        rows = pair_notifications(rows, transit_ticks(options.max_transit, kind))
        notes.tell(
            "Departures and arrivals were paired on the animal. Each pair is a movement of one "
            "animal, at the time of its departure."
        )
    if window != Window(None, None):
        on_clock = pl.col("file").is_in([n for n, part in enumerate(parts) if kind in part.kinds])
        rows = rows.with_columns(overrule(window.excludes() & on_clock, Reason.OUTSIDE))
    if options.merge_overlaps:
        refuse_mixed_forms(rows, parts)
    return rows


def _mark_strays(
    rows: pl.DataFrame, options: ContactOptions, kind: TimeKind, window: Window
) -> tuple[pl.DataFrame, Coverage]:
    """The rows with their stray times marked, and the coverage of the other records."""

    def survey(rows: pl.DataFrame) -> Coverage:
        ticks = rows["ticks"].filter(rows.select(_IS_RECORD).to_series())
        return Coverage.of(ticks, kind, options.step)

    coverage = survey(rows)
    if len(coverage.occupied) and (bounds := find_strays(coverage, window)):
        rows = rows.with_columns(overrule(USABLE & bounds.excludes(), Reason.STRAY))
        coverage = survey(rows)
    return rows, coverage


def _by_file(parts: Sequence[Part], rows: pl.DataFrame) -> Iterator[tuple[Part, pl.DataFrame]]:
    offset = 0
    for part in parts:
        yield part, rows.slice(offset, part.rows.height)
        offset += part.rows.height


def _settle(part: Part, rows: pl.DataFrame, kind: TimeKind, notes: Notes) -> Account:
    """The account of one file, and the findings that it shows."""
    name = part.name
    strays = rows.filter(pl.col("reason") == Reason.STRAY.value)
    if strays.height:
        notes.flag(
            name,
            "stray_dates",
            f"{name}: the times of {counted(strays.height, 'row')} lie far from the rest, such as "
            f"{spell(strays['ticks'][0], kind)} on line {strays['line'][0]}. They would stretch "
            "the period, and were set aside. Set start and end to state the study's window.",
        )
    if part.form is Form.NOTIFICATIONS:
        flag_unpaired(name, rows, notes)
        if rows.height > part.table.rows.height:  # a line is used if either of its two dates is
            rows = rows.sort("line", "reason").unique("line", keep="first", maintain_order=True)
    account = settle(part.table, rows)
    if account.duplicate:
        notes.flag(
            name,
            "overlap",
            f"{name} overlaps with other files in {counted(account.duplicate, 'row')}, which "
            "count once. If these are different movements, set merge_overlaps = false.",
            doubt=False,
        )
    if not account.read:
        notes.flag(name, "empty", f"{name} has a header but no records.")
    elif (rows["reason"] == Reason.NOT_KEPT.value).sum() == account.read:
        notes.flag(name, "nothing_kept", f"No row of {name} has the values that keep asks for.")
    return account


def _with_copies(
    identities: Sequence[FileIdentity], by_content: dict[str, Account], notes: Notes
) -> list[Account]:
    accounts = []
    for file in identities:
        account = by_content[file.sha256]
        if account.file is not file:
            account = account.for_copy(file)
            message = f"{file.name} is a copy of {account.copy_of}, and counts once."
            notes.flag(file.name, "copy", message, doubt=False)
        accounts.append(account)
    return accounts
