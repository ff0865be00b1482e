"""Matching the holdings of a file of test results to those that the study knows."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import USABLE, Reason, first_reason
from epicore.ingest.formats.table import RawTable
from epicore.ingest.laboratory import words
from epicore.ingest.laboratory.cells import refuse
from epicore.ingest.options import LabOptions
from epicore.ingest.values.identifiers import identifier_keys, join_holding_numbers

_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class KnownHoldings:
    """The holdings of the movements and of the node table."""

    labels: pl.Series

    @cached_property
    def names(self) -> pl.Series:
        return pl.Series(list(map(str, self.labels.to_list())), dtype=pl.String)

    @cached_property
    def keys(self) -> pl.Series:
        return identifier_keys(self.names)

    def among(self, cells: Sequence[str]) -> pl.Series:
        """Whether each cell names a holding, however it is spelt."""
        written = join_holding_numbers(pl.Series(cells, dtype=pl.String))
        exact = written.is_in(self.names.implode())
        return exact if exact.all() else exact | identifier_keys(written).is_in(self.keys.implode())

    def has_most_of(self, cells: Sequence[str]) -> bool:
        return 2 * self.among(cells).sum() > len(cells)

    def labelled(self, names: pl.Series) -> pl.Series:
        """The labels of these names, which need not be text."""
        return self.labels.gather(names.cast(pl.Enum(self.names)).to_physical()).alias("holding")


def with_holdings(
    table: RawTable, rows: pl.DataFrame, known: KnownHoldings, options: LabOptions
) -> pl.DataFrame:
    """Add `node`, as the study spells it. Negatives that it does not know are set aside."""
    refuse(table, rows, pl.col("holding").is_null(), "the result names no holding.")
    matches = _matches(table, rows, known, options)
    rows = rows.join(matches, on="holding", how="left", maintain_order="left")
    unknown = rows.filter(USABLE, pl.col("node").is_null())
    positive = unknown.filter(outcome=words.POSITIVE)
    if positive.height and not options.skip_unknown:
        raise _unknown_positives(table, positive, known, others_match=matches.height > 0)
    for outcome in (words.POSITIVE, words.NEGATIVE):
        if (own := unknown.filter(outcome=outcome)).height:
            names = own["holding"].unique(maintain_order=True).str.head(60)
            facts = {"holdings": names[:_MOST_NAMED].to_list(), "total": len(names)}
            code = "unknown_positives" if outcome == words.POSITIVE else "unknown_negatives"
            table.notes.add(Finding(code, None, results=own.height, line=own["line"][0], **facts))
    return rows.with_columns(first_reason({Reason.UNKNOWN_END: pl.col("node").is_null()}))


def _matches(
    table: RawTable, rows: pl.DataFrame, known: KnownHoldings, options: LabOptions
) -> pl.DataFrame:
    """Each `holding` of the file that is known, with its `node`."""
    cells = rows["holding"].drop_nulls().unique(maintain_order=True)
    written = pl.DataFrame({"holding": cells, "node": join_holding_numbers(cells)})
    exact = pl.col("node").is_in(known.names.implode())
    strange = written.filter(~exact)
    if strange.is_empty() or options.identifiers == "exact":
        return written.filter(exact)
    found = strange.select("holding", key=identifier_keys(strange["node"])).join(
        pl.DataFrame({"node": known.names, "key": known.keys}), on="key", maintain_order="left"
    )
    twice = found.group_by("holding").agg(
        rivals=pl.col("node").sort().str.join("' or '"), n=pl.len()
    )
    message = "the holding {holding!r} could be '{rivals}'. Spell it as the movements do."
    refuse(table, rows.join(twice, on="holding", maintain_order="left"), pl.col("n") > 1, message)
    if found.height:
        example = {"written": found["holding"][0], "known": found["node"][0]}
        table.notes.add(Finding("tests_respelt", count=found.height, **example))
    return pl.concat([written.filter(exact), found.select("holding", "node").unique("holding")])


def _unknown_positives(
    table: RawTable, rows: pl.DataFrame, known: KnownHoldings, others_match: bool
) -> InputError:
    rows = rows.unique("holding", keep="first", maintain_order=True)
    first = rows["holding"][0]
    named = rows.select("holding", "line").head(_MOST_NAMED).rows()
    listed = ", ".join(f"{holding[:60]!r} (line {line})" for holding, line in named)
    listed += f" and {rows.height - _MOST_NAMED:,} more" * (rows.height > _MOST_NAMED)
    alike = get_close_matches(
        first, known.names.filter(known.names.str.head(2) == first[:2]), 1, 0.8
    )
    advice = (
        "Correct the identifier. If it is right, add the holding to the node table and run the "
        "study again, or set skip_unknown = true to go on without it."
    )
    wrong_column = not (others_match or alike) and table.rows["holding"].n_unique() > 1
    if wrong_column:
        advice = (
            "No holding of the file is known. If they are in another column, set holding to it. "
            "Otherwise spell them as the movements do, or add them to the node table."
        )
    return InputError(
        f"{table.name}: neither the movements nor the node table has the positive "
        f"holding{'s' * (rows.height > 1)} {listed}."
        + "".join(f" The nearest identifier to {first!r} is {each!r}." for each in alike)
        + f" {advice}",
        line=rows["line"][0],
        setting="holding" if wrong_column else "skip_unknown",
    )
