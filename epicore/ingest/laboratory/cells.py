"""The cells of a file of test results, as holdings, steps, results and probabilities.

One wrong result can change every answer, so a cell that is not understood stops the reading.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.columns.names import name_key
from epicore.ingest.diagnostics import REASON, USABLE, Notes, Reason, counted, first_reason
from epicore.ingest.formats.table import Table
from epicore.ingest.laboratory import words
from epicore.ingest.laboratory.options import LabOptions
from epicore.ingest.records.axis import moment_at, on_wall_clock
from epicore.ingest.records.filters import translate
from epicore.ingest.values.dates import parse_dates
from epicore.ingest.values.distinct import Distinct
from epicore.ingest.values.numbers import as_floats, plain_numbers
from epicore.ingest.values.times import MICROSECOND, TICKS, TimeKind, parse_times
from epicore.network.clock import Clock


def refuse(
    table: Table, rows: pl.DataFrame, fault: pl.Expr, message: str, setting: str | None = None
) -> None:
    """Raise `InputError` for the first usable row with the fault. `message` may name its cells."""
    if (bad := rows.filter(USABLE, fault)).height:
        row = {
            name: cell[:60] if isinstance(cell, str) else cell
            for name, cell in bad.row(0, named=True).items()
        }
        more = f" (and {counted(bad['line'].n_unique() - 1, 'more line')})" * (
            bad["line"].n_unique() > 1
        )
        raise InputError(
            f"{table.file.name}, line {row['line']}{more}: {message.format_map(row)}",
            line=bad["line"][0],
            setting=setting,
        )


def with_results(table: Table, rows: pl.DataFrame, options: LabOptions) -> pl.DataFrame:
    """Add `outcome`, and set aside the rows that have none yet or no clear one."""
    own = _own_words(options, words.POSITIVE, words.NEGATIVE, words.INCONCLUSIVE)
    outcome = translate(rows["result"], lambda cell: own(cell) or words.result_of(cell), pl.String)
    rows = rows.with_columns(outcome=outcome)
    refuse(
        table,
        rows,
        pl.col("result").is_not_null() & pl.col("outcome").is_null(),
        "the result {result!r} is not clearly positive or negative. Correct it, or list it in the "
        "setting positive, negative or inconclusive.",
        "positive",
    )
    checks = {
        Reason.PENDING: pl.col("outcome").fill_null(words.PENDING) == words.PENDING,
        Reason.INCONCLUSIVE: pl.col("outcome") == words.INCONCLUSIVE,
    }
    return rows.with_columns(first_reason(checks))


def spells_positive(text: str, options: LabOptions) -> bool:
    """Whether a word of the text means positive. A 1 or a single letter may be anything."""
    own = _own_words(options, words.POSITIVE)
    terms = (term for term in re.split(r'[\s,;|"]+', text) if len(term) > 2 or term == "+")
    return any((own(term) or words.result_of(term)) == words.POSITIVE for term in terms)


def with_kinds(table: Table, rows: pl.DataFrame, options: LabOptions, notes: Notes) -> pl.DataFrame:
    """Add `test`: virus or antibody, as the kind, the result and the result's heading say."""
    own = _own_words(options, words.VIRUS, words.ANTIBODY)
    said = {
        f"by_{name}": translate(
            rows[name], lambda cell: own(cell) or words.kind_of(cell), pl.String
        )
        for name in ("kind", "result", "heading")
    }
    rows = rows.with_columns(**said).with_columns(test=pl.coalesce(*said))
    refuse(
        table,
        rows,
        pl.col("kind").is_not_null() & pl.col("by_kind").fill_null(words.BOTH).eq(words.BOTH),
        "it is not clear whether the test {kind!r} finds the virus or antibodies. Correct it, or "
        "list it in the setting virus or antibody. If the column is no kind of test, set "
        'kind = "none".',
        "kind",
    )
    refuse(
        table,
        rows,
        pl.any_horizontal(pl.col(*said) != pl.col("test"), pl.col("test") == words.BOTH),
        "the result {result!r} is said to be both of the virus and of antibodies. Give each kind "
        "of test a row of its own.",
    )
    used = rows.filter(USABLE)
    if options.default_kind is None and used["test"].has_nulls():
        if words.ANTIBODY in used["test"]:
            refuse(
                table,
                rows,
                pl.col("test").is_null(),
                "the result names no kind of test, while others are of antibodies. Name it, or set "
                'default_kind = "virus" or "antibody".',
                "default_kind",
            )
        notes.info(Finding("test_kind_assumed"))
    return rows.with_columns(pl.col("test").fill_null(options.default_kind or words.VIRUS))


def with_accuracy(table: Table, rows: pl.DataFrame, role: str, notes: Notes) -> pl.DataFrame:
    """Turn the sensitivity or specificity into a probability. 95 and 95% are 0.95."""
    cells = rows[role]
    bare = rows.with_columns(cells.str.strip_suffix("%").str.strip_chars_end())
    column = Distinct.of(replace(table, rows=bare), role)
    # No probability has a thousands separator.
    column = replace(column, values=column.values.str.replace(",", ".", literal=True))
    number = column.spread(as_floats(plain_numbers(column, ".")))
    in_percent = cells.str.ends_with("%") | (number > 1)
    rows = rows.with_columns(cell=cells, **{role: number / (1 + 99 * in_percent.cast(pl.Int32))})
    valid = pl.col(role).is_between(0, 1, closed="right") & ~pl.lit(number).is_between(
        1, 10, "right"
    )
    message = f"the {role} {{cell!r}} is no probability. Write it as in 0.95 or 95%."
    refuse(table, rows, pl.col("cell").is_not_null() & ~valid.fill_null(False), message)
    lines = rows.filter(USABLE, pl.col(role).is_null())["line"].unique(maintain_order=True)
    if role in table.positions and len(lines):
        notes.warn(Finding("test_accuracy_missing", accuracy=role, lines=len(lines), line=lines[0]))
    return rows


def with_steps(
    table: Table, rows: pl.DataFrame, clock: Clock, options: LabOptions, notes: Notes
) -> pl.DataFrame:
    """Add `step`. It may lie after the records, but not before them."""
    refuse(
        table, rows, pl.col("date").is_null(), "the result has no date. Give the day of sampling."
    )
    dates = rows.with_columns(pl.when(USABLE).then("date"))
    rows = rows.with_columns(step=_steps(table, dates, clock, options, notes))
    refuse(
        table,
        rows,
        pl.col("step").is_null(),
        "the date {date!r} cannot be read. Correct it, or set date_format.",
        "date_format",
    )
    records = (
        f"the movement records, which run from {clock.spell(0)} to {clock.spell(clock.period - 1)}"
    )
    refuse(
        table,
        rows,
        pl.col("step") < 0,
        f"the date {{date!r}} is before {records}. Correct the date, or add earlier movements.",
    )
    return rows


def cullings(table: Table, rows: pl.DataFrame, clock: Clock, options: LabOptions) -> pl.DataFrame:
    """Each `node` that is culled, with the `step` if it is dated. Its result need not be usable."""
    by_word = any(map(words.is_culled, rows["culled"].drop_nulls().unique()))

    def meaning(cell: str) -> str:
        if words.says_yes(cell):
            return "yes"
        return "no" if words.result_of(cell) or (by_word and not cell[0].isdigit()) else "date"

    said = rows.drop_nulls(["node", "culled"])
    said = said.with_columns(said=translate(said["culled"], meaning, pl.String))
    dated = said.filter(said="date").with_columns(date="culled", reason=pl.lit(None, REASON))
    steps = pl.Series(dtype=pl.Int64)
    if dated.height:
        try:
            steps = _steps(table, dated, clock, options, Notes())
        except InputError:  # the dates of sampling may show whether the day comes first
            both = pl.concat([dated, rows.filter(USABLE)], how="diagonal")
            steps = _steps(table, both, clock, options, Notes()).head(dated.height)
    dated = dated.with_columns(step=steps)
    message = (
        '{culled!r} is neither a date of culling nor yes or no. Correct it, or set culled = "none".'
    )
    refuse(table, dated, pl.col("step").is_null(), message, "culled")
    found = pl.concat([dated, said.filter(said="yes").drop("step")], how="diagonal")
    return found.group_by("node", maintain_order=True).agg(pl.min("step"))


def _steps(
    table: Table, rows: pl.DataFrame, clock: Clock, options: LabOptions, notes: Notes
) -> pl.Series:
    """The step of each row's `date`, or null if that cannot be read."""
    column = Distinct.of(replace(table, rows=rows), "date")
    scale, ticks = parse_times(column, options.for_times(), notes)
    if scale.kind is not TimeKind.NUMBER and clock.has_dates:
        if scale.kind is TimeKind.UTC and (zone := clock.time_zone or options.time_zone):
            ticks = on_wall_clock(ticks, zone)
        elif scale.kind is TimeKind.UTC:
            ticks = parse_dates(column, options.date_format, notes)["local"].dt.epoch("us")
            ticks = ticks.cast(pl.Int128) * pl.Series([MICROSECOND], dtype=pl.Int128)
        steps = [None if t is None else clock.step_at(moment_at(t), "date") for t in ticks]
    elif scale.kind is not TimeKind.NUMBER:
        raise InputError(
            f"{table.file.name} has dates, but the movements' time is numeric. Give the time of "
            "each test as the movements give theirs."
        )
    else:
        steps = _numeric_steps(table, ticks, clock, notes)
    return column.spread(pl.Series(steps, dtype=pl.Int64, strict=False))


def _numeric_steps(table: Table, ticks: pl.Series, clock: Clock, notes: Notes) -> list[int | None]:
    if clock.start_value is not None:
        notes.info(f"{table.file.name}: times were read in the unit of the movements' times.")
    elif clock.has_dates and name_key(table.headings.get("date", "")) != "step":
        raise InputError(
            f"{table.file.name}: the dates are numbers, while the movements have dates. Set "
            "date_format, or if they are steps counted from 0, call the column 'step'."
        )
    start, length = clock.start_value or 0, clock.step_value or 1
    return [None if t is None else int(round((t / TICKS - start) / length, 9) // 1) for t in ticks]


def _own_words(options: LabOptions, *meanings: str) -> Callable[[str], str | None]:
    """Look a cell up among the words that the settings of these names list."""
    listed: dict[str, str] = {}
    for meaning in meanings:
        for word in getattr(options, meaning):
            if listed.setdefault(word.casefold(), meaning) != meaning:
                raise InputError(
                    f"{word!r} is listed as {listed[word.casefold()]} and as {meaning}."
                )
    return lambda cell: listed.get(cell.casefold())
