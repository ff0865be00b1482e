"""The latest run's records, and how they differ from those of the run before."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from io import BytesIO

import polars as pl
import polars.selectors as cs
from duckdb import DuckDBPyConnection

from epicore.ingest.records.corrections import CONTENT, KEY
from epicore.ingest.results import Contacts, Versions
from epicore.ingest.values.times import TICKS
from epicore.network.codes import IDENTIFIER, positions_by_code
from epicore.store.connections import open_memory
from epicore.store.graph import Graph
from epicore.store.queries import append_rows, register_frame, script

_BATCH = 122_880  # records
_MARGIN = 1e-15  # of a time, for its rounding to a float


@dataclass(frozen=True, eq=False)
class KeptRecords:
    """What a run holds of its records until it publishes, in a few bytes each."""

    batches: list[bytes]
    """The rows of `all_runs.whole_records`, as Parquet."""
    versions: Versions | None
    """With the rows of `all_runs.known_records`."""

    @classmethod
    def of(cls, contacts: Contacts, graph: Graph) -> "KeptRecords":
        batches, versions = [], contacts.versions
        index = pl.Series(positions_by_code(graph.nodes["node"].cast(IDENTIFIER)), dtype=pl.Int64)
        pairs = graph.edges["source_index"].cast(pl.Int64) * 2**32 + graph.edges["target_index"]
        for batch in contacts.records.hstack(contacts.origins).iter_slices(_BATCH):
            source, target = (
                index.gather(batch[end].to_physical()) for end in ("source", "target")
            )
            edge = pairs.search_sorted(source * 2**32 + target)
            rows = batch.drop("source", "target").with_columns(edge_index=edge)
            rows.write_parquet(packed := BytesIO(), compression_level=1)
            batches.append(packed.getvalue())
        return cls(batches, versions and replace(versions, rows=_digests(versions.rows)))


def _digests(rows: pl.DataFrame) -> pl.DataFrame:
    """The usable rows with hashes of which record they are, and of what they say.

    One without an identifier is known by its content, and by how many equal ones came before it.
    """
    key, content = (_as_text(cs.expand_selector(rows, part)) for part in (KEY, CONTENT))
    usable, named = pl.col("counted").is_not_null(), pl.col("movement_id").is_not_null()
    nth = pl.int_range(pl.len()).over(pl.struct(KEY | CONTENT))
    groups = [
        (rows, named, key),
        (
            rows.filter(usable, ~named).with_columns(nth=nth),
            ~named,
            key + content + _as_text(["nth"]),
        ),
    ]
    moment = pl.col("ticks").cast(pl.Float64) / float(TICKS)
    found: list[pl.DataFrame] = []
    with open_memory() as connection:
        for group, belongs, identity in groups:
            for batch in group.iter_slices(_BATCH):
                texts = batch.filter(usable, belongs).select(
                    "counted", moment=moment, identity=identity, content=content
                )
                register_frame(connection, "texts", texts)
                found.append(connection.sql(script("transforms/digests")).pl())
    return pl.concat(found, rechunk=False)


def _as_text(columns: Sequence[str]) -> pl.Expr:
    """Each value follows its name, so that a column which only some files have changes nothing."""
    cells = (pl.lit(f"\x1f{name}=") + pl.col(name).cast(pl.String) for name in sorted(columns))
    return pl.concat_str(cells, ignore_nulls=True)


def write_records(connection: DuckDBPyConnection, run_id: int, kept: KeptRecords) -> None:
    """Count the changes of a run that has been written, and store its records alone."""
    if versions := kept.versions:
        basis = hashlib.sha256(versions.basis.encode()).hexdigest()
        first, last = versions.reach
        facts = {"first": first - _MARGIN * abs(first), "last": last + _MARGIN * abs(last)}
        facts |= {"start": versions.start, "step": versions.step}
        register_frame(connection, "new_records", versions.rows)
        connection.execute(script("storage/count_changes"), facts | {"run": run_id, "basis": basis})
        connection.unregister("new_records")
    # The checkpoint frees the old records' blocks for the new ones.
    connection.execute(
        "TRUNCATE all_runs.whole_records; TRUNCATE all_runs.known_records; CHECKPOINT"
    )
    for batch in kept.batches:
        append_rows(connection, "whole_records", pl.read_parquet(batch), run_id=run_id)
    if versions:
        known = versions.rows.with_columns(basis=pl.lit(basis, pl.Enum([basis])))
        append_rows(connection, "known_records", known, run_id=run_id)
