"""Records that are listed more than once: in exports that overlap, or in both directions."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import polars as pl

from epicore.errors import InputError
from epicore.ingest.diagnostics import USABLE, Notes, Reason, counted, overrule
from epicore.ingest.records.rows import Part

_MOST_PAIRS = 200


def mark_shared(rows: pl.DataFrame, parts: Sequence[Part], notes: Notes) -> pl.DataFrame:
    """Let each distinct movement count as often as it does in the file that has it most."""
    if (shared := _in_shared_time(parts)) is None:
        return rows
    contact = ["ticks", "source", "target", *_animal(rows)]
    movement = [*contact, "amount"]
    found = (
        rows.with_row_index()
        .select("index", "file", "line", "reason", *movement)
        .filter(USABLE, shared)
        # The hash only narrows the search: what follows compares the values themselves.
        .filter(pl.struct(contact).hash().is_duplicated())
        .with_columns(nth=pl.int_range(pl.len()).over("file", *movement))
        .with_columns(new=pl.struct(*movement, "nth").is_first_distinct())
    )
    if any(part.weighted for part in parts):
        _doubt_revisions(found, contact, parts, notes)
    return _marked(rows, found.filter(~pl.col("new"))["index"], Reason.DUPLICATE)


def mark_replaced(rows: pl.DataFrame, parts: Sequence[Part], notes: Notes) -> pl.DataFrame:
    """Set aside each file's rows within the times of a file of its form whose name comes later."""
    for earlier, later, shared in _overlapping(parts):
        replaced = USABLE & (pl.col("file") == earlier) & shared
        rows = rows.with_columns(overrule(replaced, Reason.REPLACED))
        old, new = parts[earlier], parts[later]
        said = f"{new.name} replaces {old.name} for the dates that it covers."
        if old.times and new.times and old.times[1] > new.times[1]:
            notes.warn(f"{said} Yet {old.name} ends later: check the order of their names.")
        else:
            notes.info(said)
    return rows


def _overlapping(parts: Sequence[Part]) -> Iterator[tuple[int, int, pl.Expr]]:
    """Each pair of files of one form that share times, in order of name, and those times."""

    def kind(part: Part) -> tuple[object, ...]:
        return part.form, {*part.layout.date_columns} & part.notes.columns.keys()

    timed = [(n, part, part.times) for n, part in enumerate(parts) if part.times]
    timed.sort(key=lambda entry: _natural(entry[1].name))
    for (earlier, one, first), (later, other, second) in combinations(timed, 2):
        start, end = max(first[0], second[0]), min(first[1], second[1])
        if start <= end and kind(one) == kind(other):
            low, high = (pl.lit(tick, pl.Int128) for tick in (start, end))
            yield earlier, later, pl.col("ticks").is_between(low, high)


def _natural(name: str) -> list[str | int]:
    """A name without its ending, so that "week 9" comes before "week 10" and "week 10 (1)"."""
    pieces = re.split(r"(\d+)", re.sub(r"(?:\.[A-Za-z]+)+$", "", name).casefold())
    return [int(piece) if n % 2 else piece for n, piece in enumerate(pieces)]


def doubt_corrections(rows: pl.DataFrame, parts: Sequence[Part], notes: Notes) -> None:
    """Point out two exports of the same days that agree on most movements, but not on all."""
    if _in_shared_time(parts) is None:
        return None
    contact = ["ticks", "source", "target", *_animal(rows)]
    by_file = (
        rows.select("file", "line", "reason", *contact)
        .filter(USABLE)
        .partition_by("file", as_dict=True)
    )
    for earlier, later, shared in islice(_overlapping(parts), _MOST_PAIRS):
        if (earlier,) not in by_file or (later,) not in by_file:
            continue
        old, new = (by_file[(n,)].filter(shared) for n in (earlier, later))
        if old.is_empty():
            continue
        gone, added = (
            one.join(other, on=contact, how="anti", nulls_equal=True, maintain_order="left")
            for one, other in ((old, new), (new, old))
        )
        # An export may begin or end within a day, so rows of the outer times prove little.
        inner = gone.filter(
            pl.col("ticks") > old["ticks"].min(), pl.col("ticks") < old["ticks"].max()
        )
        if 0 < gone.height <= old.height / 2 and (added.height or inner.height):
            name = parts[earlier].name
            note = (
                f"{name} and {parts[later].name} list the same days, but the second lacks "
                f"{counted(gone.height, 'movement')} of the first, as on line {gone['line'][0]}. "
                "All count. If the second corrects the first, set later_replaces = true."
            )
            notes.flags.append((name, "corrected_export", note))
            return notes.doubt("overlap", note, later_replaces=True)
    return None


def _doubt_revisions(
    found: pl.DataFrame, contact: list[str], parts: Sequence[Part], notes: Notes
) -> None:
    """Point out movements for which two files give different weights."""
    revised = (
        found.with_columns(listed=pl.len().over("file", *contact))
        .filter(pl.col("new").sum().over(contact) > pl.col("listed").max().over(contact))
        .filter("new")
        .unique(contact, keep="last", maintain_order=True)
    )
    if revised.height:
        name = parts[revised["file"][0]].name
        notes.flag(
            name,
            "differing_weights",
            f"Files give different weights for {counted(revised.height, 'movement')} with one "
            f"time, source and target, as on line {revised['line'][0]} of {name}. Each weight "
            "counts. If the later file corrects the other, set later_replaces = true.",
        )


def mark_repeats(
    rows: pl.DataFrame, parts: Sequence[Part], merge_overlaps: bool, notes: Notes
) -> pl.DataFrame:
    """Of undirected rows with one pair and time stamp, keep the first with the largest weight."""
    source, target, amount = pl.col("source"), pl.col("target"), pl.col("amount")
    low = pl.when(source < target).then(source).otherwise(target)
    high = pl.when(source < target).then(target).otherwise(source)
    record = ["ticks", "low", "high", *_animal(rows)]
    repeats = (
        rows.with_row_index()
        .filter(USABLE)
        .select("index", "file", "line", "ticks", "amount", *_animal(rows), low=low, high=high)
        .filter(pl.struct(record).hash().is_duplicated())
        .sort("amount", "index", descending=[True, False])
        .with_columns(
            lighter=amount < amount.max().over(record),
            first_in_file=pl.struct("file", *record).is_first_distinct(),
        )
        .filter(~pl.struct(record).is_first_distinct())
        .sort("index")
    )
    differing = repeats.filter("lighter").unique(record, keep="first", maintain_order=True)
    if differing.height:
        notes.warn(
            f"{parts[differing['file'][0]].name} repeats "
            f"{counted(differing.height, 'undirected record')} with another weight, "
            f"as on line {differing['line'][0]}. The largest weight was kept."
        )
    rows = _marked(rows, repeats["index"], Reason.REPEAT)
    if merge_overlaps:
        rows = _marked(rows, repeats.filter("first_in_file")["index"], Reason.DUPLICATE)
    return rows


def refuse_mixed_forms(rows: pl.DataFrame, parts: Sequence[Part]) -> None:
    """Refuse a contact that files of two forms share, as their rows cannot be compared."""
    forms = pl.Series([part.form for part in parts])
    if forms.n_unique() < 2 or _in_shared_time(parts) is None:
        return
    clashes = (
        rows.with_columns(form=forms.gather(rows["file"]))
        .filter(USABLE, ~pl.col("is_arrival"))
        .unique(["ticks", "source", "target", "form"], keep="first", maintain_order=True)
        .group_by("ticks", "source", "target", maintain_order=True)
        .agg("file", "line")
        .filter(pl.col("file").list.len() > 1)
    )
    if clashes.height:
        files, lines = clashes["file"][0], clashes["line"][0]
        one, other = parts[files[0]], parts[files[1]]
        raise InputError(
            f"Line {lines[0]} of {one.name} and line {lines[1]} of {other.name} may be one "
            f"movement, but the first file has {one.form} and the second {other.form}. Export "
            "them alike, or set merge_overlaps = false if they hold different movements."
        )


def _in_shared_time(parts: Sequence[Part]) -> pl.Expr | None:
    """Whether a row's time lies within that of two files, or None if no time does."""
    edges: list[int] = []  # where each shared stretch starts, and the tick after its end
    reached: int | None = None
    for start, end in sorted(part.times for part in parts if part.times):
        if reached is not None and start <= reached:
            stop = min(end, reached) + 1
            if edges and start <= edges[-1]:
                edges[-1] = max(edges[-1], stop)
            else:
                edges += [start, stop]
        reached = end if reached is None else max(reached, end)
    if not edges:
        return None
    return (
        pl.lit(pl.Series(edges, dtype=pl.Int128)).search_sorted(pl.col("ticks"), "right") % 2 == 1
    )


def _animal(rows: pl.DataFrame) -> list[str]:
    return ["animal"] if "animal" in rows.columns else []


def _marked(rows: pl.DataFrame, indices: pl.Series, why: Reason) -> pl.DataFrame:
    marked = pl.int_range(pl.len()).is_in(indices.cast(pl.Int64).implode())
    return rows.with_columns(overrule(marked, why))
