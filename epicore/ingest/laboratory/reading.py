"""From a file of test results to one result for each holding, step and kind of test."""

import os
import warnings
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from epicore.errors import InputError
from epicore.ingest.columns.roles import KEEP
from epicore.ingest.diagnostics import USABLE, Notes, Reason, counted, first_reason, overrule
from epicore.ingest.formats.files import find_files
from epicore.ingest.formats.frames import InMemory, frame_as_file
from epicore.ingest.formats.table import Table, read_table
from epicore.ingest.laboratory import cells
from epicore.ingest.laboratory.columns import RESULTS, lab_roles
from epicore.ingest.laboratory.options import LabOptions
from epicore.ingest.laboratory.results import LabResults
from epicore.ingest.laboratory.words import POSITIVE
from epicore.ingest.network import explain
from epicore.ingest.records.accounting import TOTALS, Account, settle, summarise
from epicore.ingest.records.filters import check_values, match_rows
from epicore.network.labels import label_series, name_some
from epicore.network.temporal import TemporalNetwork

_ACCURACY = ("sensitivity", "specificity")
_SAME_TEST = ("node", "step", "test")


def read_tests(
    path: str | os.PathLike[str] | Any, network: TemporalNetwork, **options: Any
) -> LabResults:
    """Read dated test results of holdings, for `infer`.

    Each row has a holding, the date of sampling, and a result such as "positive", "neg", "+", "0",
    "not detected" or "antibody positive". It may also have the kind of test, such as PCR or ELISA,
    and the test's sensitivity and specificity. The file may instead have a column of results for
    each kind of test.

    Parameters
    ----------
    path : path-like or DataFrame
        A file in any format that `read_network` reads, or a Polars or pandas frame.
    network : TemporalNetwork
        The movements, whose holdings and dates the results are matched to.
    **options
        What is not found from the file:

        - ``holding``, ``date``, ``result``, ``kind``, ``sensitivity``, ``specificity``: each
          column's name or position from 1. The last three are turned off with "none".
        - ``positive``, ``negative``, ``inconclusive``, ``virus``, ``antibody``: the file's own
          words for these, beside the usual ones.
        - ``default_kind``: "virus" or "antibody", for results that name no kind of test.
        - ``skip_unknown``: whether to go on without a positive that no movement involves.
        - ``identifiers``, ``keep``, ``date_format``, ``time_zone``, ``header``, ``sheet``,
          ``skip``, ``separator``, ``encoding``, ``decimal``, ``comment``, ``missing``: as for
          `read_network`.

    Returns
    -------
    LabResults
        The results, and the rows that were set aside.

    Raises
    ------
    InputError
        With the line, if a cell is unclear, a date is before the records, or no movement involves
        a positive holding.

    Warns
    -----
    UserWarning
        If rows are set aside: inconclusive and pending results, and negatives of unknown holdings.

    Notes
    -----
    The models follow holdings and not animals. Samples of one holding, step and kind of test are
    therefore one result, which is positive if any of them is. Thirty negative samples are not
    thirty independent tests, so the sensitivity to give is that of the whole visit.

    Examples
    --------
    >>> import polars as pl
    >>> import epicore
    >>> trade = epicore.TemporalNetwork.from_arrays(
    ...     [0, 5], ["007", "012"], ["012", "044"], start="2024-03-01", step="1d"
    ... )
    >>> sheet = pl.DataFrame(
    ...     {"Betrieb": [12, 44], "Datum": ["4.3.2024", "16.3.2024"], "PCR": ["pos", "neg"]}
    ... )
    >>> epicore.read_tests(sheet, trade).rows.select("holding", "step", "result", "kind").rows()
    [('012', 3, 'positive', 'virus'), ('044', 15, 'negative', 'virus')]
    """
    frame = frame_as_file(path)
    try:
        checked = LabOptions.model_validate(options | {"file": frame.name if frame else path})
    except ValidationError as error:
        raise InputError(explain(error, LabOptions)) from None
    if not isinstance(network, TemporalNetwork):
        raise InputError("network must be a TemporalNetwork, such as read_network gives.")
    results = read_results(checked, Path(), network, frame)
    if results.warnings:
        warnings.warn(" ".join(results.warnings), stacklevel=2)
    return results


def read_results(
    options: LabOptions, base: Path, network: TemporalNetwork, frame: InMemory | None = None
) -> LabResults:
    """Read the file that the options name, relative to `base`. It may hold no usable result."""
    notes = Notes()
    table = _table(options, base, frame, notes)
    rows = cells.with_results(
        table, _one_result_a_row(table, _records(table, options, notes)), options
    )
    rows = cells.with_kinds(table, rows, options, notes)
    for role in _ACCURACY:
        rows = cells.with_accuracy(table, rows, role, notes)
    labels = label_series(network.nodes)
    known = pl.Series([str(label) for label in network.nodes.tolist()], dtype=pl.String)
    rows = cells.with_holdings(table, rows, known, options, notes)
    if rows.filter(USABLE).height:
        rows = cells.with_steps(table, rows, network.clock, options, notes)
    else:
        rows = rows.with_columns(step=pl.lit(None, pl.Int64))
    merged = _merged(table, rows.filter(USABLE), notes)
    rejected, files = summarise([_account(table, rows, notes)], notes)
    holdings = labels.gather(merged["node"].cast(pl.Enum(known)).to_physical())
    found = merged.select(
        holdings.alias("holding"), "step", pl.col("outcome").alias("result"),
        pl.col("test").alias("kind"), *_ACCURACY, "samples", "line",
    )  # fmt: skip
    remarks = tuple(note for note in notes.told if note not in notes.cautions)
    dated = network.clock.dated(found, time="step")
    return LabResults(dated, rejected, files, remarks, tuple(notes.cautions))


def _table(options: LabOptions, base: Path, frame: InMemory | None, notes: Notes) -> Table:
    paths = [frame] if frame else find_files([options.file], base)
    if len(paths) > 1:
        raise InputError(f"{options.file!r} matches {len(paths)} files. Name one file of results.")
    return read_table(paths[0], base, options, lab_roles(options), notes)


def _records(table: Table, options: LabOptions, notes: Notes) -> pl.DataFrame:
    """The rows with a column for every role, and with a reason for those that are no results."""
    rows = table.rows.with_columns(
        pl.lit(None, pl.String).alias(role)
        for role in ("kind", "disease", *_ACCURACY)
        if role not in table.positions
    )
    holding = pl.col("holding")
    checks = {
        Reason.TOTALS: holding.str.contains(f"(?i)^(?:{TOTALS}):?$"),
        Reason.HEADER: holding == table.headings.get("holding", ""),
    }
    rows = rows.with_columns(
        first_reason(checks), pl.col("kind", *_ACCURACY).replace(["-", "?"], None)
    )
    # A note under the table has one cell. A broken row with more may hold a result.
    broken = settle(table, rows).rejected.filter(
        pl.col("reason").is_in([Reason.RAGGED, Reason.OPEN_QUOTE]),
        pl.col("text").str.contains(r"[0-9].*[,;|\t].*[0-9]"),
    )
    if broken.height:
        raise InputError(
            f"{table.file.name}, line {broken['line'][0]}: {broken['text'][0][:120]!r} does not "
            f"have the cells of the other rows ({broken['reason'][0]}). Correct it."
        )
    if options.keep:
        kept, present = match_rows(table, notes.columns, options.keep)
        check_values(options.keep, [present], notes)
        rows = rows.with_columns(overrule(pl.lit(~kept) & USABLE, Reason.NOT_KEPT))
    diseases = rows.filter(USABLE)["disease"].drop_nulls().unique(maintain_order=True).to_list()
    column = notes.columns.get("disease")
    chosen = any(column == notes.columns[KEEP + name] for name in options.keep)
    if len({name.casefold() for name in diseases}) > 1 and not chosen:
        raise InputError(
            f"{table.file.name} has results for several diseases: {name_some(diseases)}. Choose "
            f'with keep = {{ "{column}" = "{diseases[0]}" }}.'
        )
    return rows


def _one_result_a_row(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each cell of results. Beside another result, an empty cell is no test."""
    roles = [role for role in RESULTS if role in table.positions]
    stacked = pl.concat(
        rows.with_columns(result=role, heading=pl.lit(table.headings.get(role), pl.String))
        for role in roles
    ).sort("line", maintain_order=True)
    empty = pl.col("result").is_null()
    return stacked.filter(~empty | (empty.all() & pl.col("line").is_first_distinct()).over("line"))


def _account(table: Table, rows: pl.DataFrame, notes: Notes) -> Account:
    """A line counts as used if one of its results is."""
    partly = rows.filter(~USABLE & USABLE.any().over("line"))
    if partly.height:
        notes.warn(
            f"{table.file.name}: {counted(partly.height, 'inconclusive or pending result')} beside "
            f"a clear one went unused, the first on line {partly['line'][0]}."
        )
    lines = rows.sort("line", ~USABLE).unique("line", keep="first", maintain_order=True)
    return settle(table, lines)


def _merged(table: Table, rows: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Samples of one visit as one result. The most telling of them stands for all."""
    positive = pl.col("outcome") == POSITIVE
    telling = pl.when(positive).then("specificity").otherwise("sensitivity")
    ranked = rows.sort(~positive, -telling, "line", nulls_last=True)
    merged = ranked.group_by(_SAME_TEST, maintain_order=True).agg(
        pl.col("outcome", "holding", "line", *_ACCURACY).first(),
        samples=pl.len().cast(pl.Int32),
        against=pl.col("line").filter(pl.col("outcome") != pl.col("outcome").first()).min(),
    )
    merged = merged.sort("line", "test")
    if (several := merged.filter(pl.col("samples") > 1)).height:
        notes.info(
            f"{table.file.name}: samples of one holding, date and kind of test count as one "
            f"result, which is positive if any of them is. So {several['samples'].sum():,} rows "
            f"became {counted(several.height, 'result')}."
        )
    if (mixed := merged.drop_nulls("against")).height:
        row = mixed.row(0, named=True)
        notes.warn(
            f"{table.file.name}: {row['holding']!r} is positive on line {row['line']} and negative "
            f"on line {row['against']}, for the same date and kind of test"
            f"{f' (as in {mixed.height - 1:,} more cases)' * (mixed.height > 1)}. It counts as "
            "positive, as when only some animals are. If the two contradict each other, delete "
            "the wrong one."
        )
    return merged
