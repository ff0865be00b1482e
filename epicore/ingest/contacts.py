"""Reading contact files into records, from the first byte to the account of every row."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.databases.queries import query_result
from epicore.ingest.diagnostics import (
    IS_RECORD,
    USABLE,
    Notes,
    Reason,
    about_rows,
    overrule,
)
from epicore.ingest.formats.files import (
    FileIdentity,
    InMemory,
    find_files,
    folder_named,
    shown_name,
)
from epicore.ingest.options import ContactOptions
from epicore.ingest.records import accounting, duplicates, spells
from epicore.ingest.records.accounting import Account
from epicore.ingest.records.axis import DAY, Axis, extent, find_grid, since_midnight
from epicore.ingest.records.common_time import on_common_axis
from epicore.ingest.records.contact_file import ContactFile, read_part
from epicore.ingest.records.corrections import mark_superseded
from epicore.ingest.records.coverage import Coverage, find_strays, flag_gaps, mention_heavy_ends
from epicore.ingest.records.direction import doubt_direction, settle_direction
from epicore.ingest.records.filters import check_values
from epicore.ingest.records.notifications import one_row_a_line, pair_up
from epicore.ingest.records.regions import find_regions
from epicore.ingest.records.steps import TickRange, cut_steps, find_window, warn_of_few_days
from epicore.ingest.records.versions import find_versions
from epicore.ingest.results import FLAGS, Contacts
from epicore.ingest.step import AUTO, parse_step
from epicore.ingest.values import identifiers
from epicore.network.codes import distinct_text
from epicore.network.reading import Reading

_ENDS_AS_TEXT = pl.col("source", "target").cast(pl.String)
_RECORD = ("step", "source", "target", "weight")
_SAMPLE = 200_000  # rows


def read_contacts(options: ContactOptions, base: Path, frame: InMemory | None = None) -> Contacts:
    r"""Read files of movements or contacts, and account for every row.

    Parameters
    ----------
    options : ContactOptions
        The files, and how to read them.
    base : Path
        The folder at which relative paths start.
    frame : InMemory, optional
        A data frame to read in place of the files, as `read_network` passes it.

    Returns
    -------
    Contacts
        The records, the rows that were set aside, and notes on how the files were understood.

    Raises
    ------
    InputError
        If a file cannot be read, a column or a date is unclear, or too many rows are unusable.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from epicore.ingest import ContactOptions, read_contacts
    >>> with TemporaryDirectory() as folder:
    ...     file = Path(folder, "moves.csv")
    ...     _ = file.write_text("date,from,to\n2024-03-01,A,B\n2024-03-04,B,C\nsoon,C,A\n")
    ...     contacts = read_contacts(ContactOptions(files=["moves.csv"]), Path(folder))
    >>> contacts
    Contacts(2 directed records in 4 steps, from 1 file; 1 row set aside, 0 doubts)
    >>> contacts.rejected.select("line", "reason").rows()
    [(4, 'bad date')]
    """
    contacts = read_coded(options, base, frame)
    return replace(contacts, records=contacts.records.with_columns(_ENDS_AS_TEXT))


def read_coded(
    options: ContactOptions,
    base: Path,
    frame: InMemory | None = None,
    read_file: Callable[..., ContactFile] = read_part,
) -> Contacts:
    """As `read_contacts`, but the records' source and target stay dictionary codes.

    A cache may stand in for `read_part`. All that compares files is always done again.
    """
    notes = Notes()
    frame, options = frame or query_result(options, base), as_one_table(options, base)
    paths = [] if frame else find_files(options.files, base)
    corrections = {shown_name(p, base) for p in _named_in("correction_files", options, base, paths)}
    sides = _stated_sides(options, base, paths)
    sources: Sequence[Path | InMemory] = [frame] if frame else paths
    read = (read_file(source, base, options, sides.get(source)) for source in sources)
    identities, parts = _distinct_files(read, notes)
    check_values(options.keep, [part.values for part in parts], notes)
    axis, parts = on_common_axis(parts, options, notes)
    weight = _weights_alike(parts, notes)
    directed = settle_direction(parts, options.directed, notes)
    timed = any(part.scales for part in parts)
    window = find_window(options, axis) if timed else TickRange()
    rows = _combine(parts, identities, options, directed, corrections, notes)
    compared = rows if options.identified else None
    rows = _place(rows, parts, options, axis, window, notes)
    coverage = Coverage.of(rows, axis)
    if strays := find_strays(coverage, window):
        rows = rows.with_columns(overrule(USABLE & strays.excludes(), Reason.STRAY))
        coverage = Coverage.of(rows, axis)
    accounts = list(map(partial(_settle, axis=axis, notes=notes), parts, _by_file(parts, rows)))
    accounting.require_rows(accounts)
    for account in accounts:
        accounting.limit_bad_rows(account, options.max_bad_share)
    accounting.doubt_losses(accounts, options, notes)

    first, last = coverage.times
    if axis.zone:  # steps are calendar days, which start at midnight
        first -= first % DAY
    if "until" in rows:
        last = spells.last_covered(rows, coverage.times, axis)
    span = window.or_else(first, last)
    rows, clock = cut_steps(rows, span, axis, notes)
    if options.step in (None, AUTO):
        warn_of_few_days(rows, clock, notes)
    if "until" not in rows:
        flag_gaps(coverage, span, notes)
        mention_heavy_ends(coverage, notes)
    records = _records(rows, span, axis, directed, options.directed is None)
    names = [part.name for part in parts]
    origins = records.drop(_RECORD).with_columns(
        file=pl.Series(names, dtype=pl.Enum(names)).gather(records["file"])
    )
    records = records.select(_RECORD)
    regions = find_regions(rows, records, options.region_from_id, notes)
    if "holding" in rows or options.region_from_id == "hitier":
        identifiers.doubt_country_code(records, notes)
    unstated = all(part.directed is None and "both_ways" not in part.rows for part in parts)
    if options.directed is None and unstated and weight != "animals":
        sample = rows.head(_SAMPLE).filter(IS_RECORD)
        doubt_direction(sample, parts, _in_days(sample["ticks"], axis), notes)

    by_content = {
        account.file.content: replace(account, steps=extent(own["step"]))
        for account, own in zip(accounts, _by_file(parts, rows), strict=True)
    }
    accounts = [_account_of(file, by_content, notes) for file in identities]
    rejected, files = accounting.summarise(accounts, notes)
    columns = {part.file.content: part.notes.columns for part in parts}
    return Contacts(
        records=records,
        rejected=rejected,
        files=files,
        clock=clock,
        notes=tuple(notes.told),
        directed=directed,
        cautions=notes.cautions,
        columns={file.name: dict(columns[file.content]) for file in identities},
        regions=regions,
        flags=pl.DataFrame(notes.flags, FLAGS, orient="row"),
        reading=Reading(
            weight, tuple(notes.doubts), _assumed_grid(rows, axis, options), _animals(rows)
        ),
        origins=origins,
        versions=None
        if compared is None
        else find_versions(compared, rows, options, axis, window, span[0]),
    )


def as_one_table(options: ContactOptions, base: Path) -> ContactOptions:
    """The options, under which equal rows in the files of one Parquet folder count each time."""
    is_table = len(options.files) == 1 and folder_named(options.files[0], base)
    if is_table and not options.later_replaces and "merge_overlaps" not in options.model_fields_set:
        return options.model_copy(update={"merge_overlaps": False})
    return options


def _distinct_files(
    read: Iterable[ContactFile], notes: Notes
) -> tuple[list[FileIdentity], list[ContactFile]]:
    """The identity of every file, and the rows of each distinct content, sorted by time.

    The order does not depend on the names of the files.
    """
    identities = []
    parts: dict[str, ContactFile] = {}
    for part in read:
        identities.append(part.file)
        if parts.setdefault(part.file.content, part) is part:
            notes.extend(part.notes)
    return identities, sorted(parts.values(), key=lambda p: (p.times or (0, 0), p.file.content))


def _stated_sides(options: ContactOptions, base: Path, paths: Sequence[Path]) -> dict[object, str]:
    sides: dict[object, str] = {}
    for side in ("departure", "arrival"):
        for path in _named_in(f"{side}_files", options, base, paths):
            if sides.setdefault(path, side) != side:
                raise InputError(f"{path} is in departure_files and arrival_files. Choose one.")
    return sides


def _named_in(
    setting: str, options: ContactOptions, base: Path, paths: Sequence[Path]
) -> list[Path]:
    """Those of the paths that a setting's patterns name."""
    patterns = getattr(options, setting)
    wanted = {path.resolve() for path in find_files(patterns, base)}
    named = [path for path in paths if path.resolve() in wanted]
    if patterns and not named:
        raise InputError(f"{setting} names none of the files. List these in files too.")
    return named


def _weights_alike(parts: Sequence[ContactFile], notes: Notes) -> str:
    """What a weight counts. Refuse files of which only some have weights."""
    parts = [part for part in parts if part.rows["reason"].has_nulls()] or parts[:1]
    weighted = {p.weighted: p.name for p in reversed(parts) if "holding" not in p.rows}
    if len(weighted) > 1:
        raise InputError(
            f"{weighted[True]} has a weight column, but none was recognised in "
            f'{weighted[False]}. Give the column in both, or set weight = "none".'
        )
    if False in weighted:
        notes.add("No weight column was used: each record counts 1.")
    if any(part.of_animals for part in parts):
        return "animals"
    ones = True not in weighted or all((part.rows["amount"] == 1).all() for part in parts)
    return "records" if ones else "units"


def _combine(
    parts: Sequence[ContactFile],
    files: Sequence[FileIdentity],
    options: ContactOptions,
    directed: bool,
    corrections: set[str],
    notes: Notes,
) -> pl.DataFrame:
    """The rows of all files in order, with the faults marked that only a comparison shows."""
    rows = pl.concat(
        [part.rows.with_columns(file=pl.lit(n, pl.UInt32)) for n, part in enumerate(parts)],
        how="diagonal_relaxed",
    )
    ends = rows.select("source", "target")
    if options.identified:
        names, ranks = [part.name for part in parts], duplicates.ranks_by_name(parts, files)
        rows = mark_superseded(rows, names, ranks, options, notes)
        ends = ends.filter(
            ~rows["reason"].is_in([Reason.CORRECTED, Reason.WITHDRAWN]).fill_null(False)
        )
    nodes = distinct_text(*ends)
    rows = identifiers.mark_unknown(rows, nodes, options, notes)
    rows = identifiers.unify_spellings(rows, nodes, options.identifiers, notes)
    if options.later_replaces:
        rows = duplicates.mark_replaced(rows, parts, notes)
    elif options.merge_overlaps:
        duplicates.doubt_corrections(rows, parts, corrections, notes)
    if corrections:
        rows = duplicates.mark_corrected(rows, parts, corrections, notes)
    if not directed:
        rows = duplicates.mark_repeats(rows, parts, options.merge_overlaps, notes)
    elif options.merge_overlaps:
        rows = duplicates.mark_shared(rows, parts, notes)
    return rows


def _place(
    rows: pl.DataFrame,
    parts: Sequence[ContactFile],
    options: ContactOptions,
    axis: Axis,
    window: TickRange,
    notes: Notes,
) -> pl.DataFrame:
    """The same rows, with notifications paired and those outside the window marked."""
    if "holding" in rows:
        rows = pair_up(rows, axis, options, notes)
    if "unit_borrowed" in rows:
        spells.doubt_unit(rows, axis, notes)
    if window != TickRange():
        timed = [n for n, p in enumerate(parts) if any(s.kind is axis.kind for s in p.scales)]
        on_clock = pl.col("file").is_in(timed)
        if "until" in rows:
            rows = spells.into_window(rows, window)
        rows = rows.with_columns(overrule(window.excludes() & on_clock, Reason.OUTSIDE))
    if options.later_replaces and (loss := duplicates.loss_by_replacing(rows, parts)):
        notes.doubt("lost_rows", loss)
    if options.merge_overlaps:
        duplicates.refuse_mixed_forms(rows, parts)
    return rows


def _records(
    rows: pl.DataFrame, span: tuple[int, int], axis: Axis, directed: bool, as_stated: bool
) -> pl.DataFrame:
    """The records, each with its file and line. A spell or undirected row can give several."""
    extra = ["ticks", "until"] * ("until" in rows)
    extra += ["both_ways"] * ("both_ways" in rows.columns and directed and as_stated)
    origin = ["file", "line"] + ["movement_id"] * ("movement_id" in rows)
    records = rows.select("step", "source", "target", *origin, *extra, weight="amount")
    records = records.filter(rows.select(IS_RECORD).to_series())
    if "until" in extra:
        records = spells.in_every_step(records, span, axis, directed)
    if "both_ways" in extra:
        back = records.filter("both_ways").with_columns(source="target", target="source")
        records = pl.concat([records, back])
    return records.select(*_RECORD, *origin)


def _animals(rows: pl.DataFrame) -> pl.DataFrame | None:
    """The records that name their animal, with a number in place of its identifier."""
    if "animal" not in rows.columns:
        return None
    named = rows.filter(IS_RECORD, pl.col("animal").is_not_null())
    return named.select("step", _ENDS_AS_TEXT, pl.col("animal").hash(), weight="amount")


def _in_days(ticks: pl.Series, axis: Axis) -> bool:
    """Whether the times are whole days or longer."""
    if axis.dated:
        return since_midnight(ticks).n_unique() <= 2
    return (axis.unit or 0) >= 86_400


def _assumed_grid(rows: pl.DataFrame, axis: Axis, options: ContactOptions) -> int | None:
    """The spacing of numeric times in steps, if they were left in steps of 1 by default."""
    if options.step is not None or parse_step(axis.step).is_duration:
        return None
    ticks = rows.head(_SAMPLE).filter(IS_RECORD)["ticks"]
    first, last = extent(ticks) or (0, 0)
    if axis.unit is None and ticks.n_unique() > 0.9 * (last - first) / axis.step_ticks:
        return None  # nearly every number has records, so the numbers count steps
    return max(1, (find_grid([ticks]) or 0) // axis.step_ticks)


def _by_file(parts: Sequence[ContactFile], rows: pl.DataFrame) -> list[pl.DataFrame]:
    cuts = pairwise([0, *accumulate(part.rows.height for part in parts)])
    return [rows[start:stop] for start, stop in cuts]


def _settle(part: ContactFile, rows: pl.DataFrame, axis: Axis, notes: Notes) -> Account:
    """Count what became of the rows of one file, and report strays, overlaps and emptiness."""
    name = part.name
    is_stray = pl.col("reason") == Reason.STRAY.value
    if rows["reason"].count() and (strays := rows.filter(is_stray)).height:
        time = axis.spell(strays["ticks"][0])
        notes.flag("stray_dates", about_rows("stray_dates", name, strays, time=time))
    if "holding" in part.rows:
        rows = one_row_a_line(name, rows, notes)
    account = accounting.settle(part, rows)
    if account.duplicate:
        notes.flag("overlap", Finding("rows_in_other_files", name, rows=account.duplicate))
    if not account.read:
        notes.flag("empty", Finding("empty_file", name))
    elif not account.used and (rows["reason"] == Reason.NOT_KEPT.value).sum() == account.read:
        notes.flag("nothing_kept", Finding("nothing_kept", name))
    return account


def _account_of(file: FileIdentity, by_content: dict[str, Account], notes: Notes) -> Account:
    """The file's own account, or else that of a copy, all of whose rows are duplicates."""
    known = by_content[file.content]
    if known.file is file:
        return known
    notes.flag("copy", Finding("copy_of_a_file", file.name, of=known.file.name))
    return Account(file, 0, known.rejected.clear(), 0, known.read, known.file.name, known.steps)
