"""The latest run's records, and how they differ from those of the run before."""

import hashlib
from dataclasses import dataclass, replace
from io import BytesIO

import polars as pl
from duckdb import DuckDBPyConnection

from epicore.ingest.records.corrections import CONTENT, KEY
from epicore.ingest.records.versions import Versions
from epicore.ingest.results import Contacts
from epicore.network.codes import IDENTIFIER, positions_by_code
from epicore.store.connections import open_memory
from epicore.store.graph import Graph
from epicore.store.queries import append_rows, register_frame, script

_BATCH = 500_000  # records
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
        index = pl.Series(positions_by_code(graph.nodes["node"].cast(IDENTIFIER)))
        batches, versions = [], contacts.versions
        for batch in contacts.records.hstack(contacts.origins).iter_slices(_BATCH):
            ends = [batch[end].cast(IDENTIFIER) for end in ("source", "target")]
            indices = {f"{end.name}_index": index.gather(end.to_physical()) for end in ends}
            rows = batch.drop("source", "target").with_columns(**indices)
            rows.write_parquet(packed := BytesIO(), compression_level=1)
            batches.append(packed.getvalue())
        return cls(batches, versions and replace(versions, rows=_digests(versions.rows)))


def _digests(rows: pl.DataFrame) -> pl.DataFrame:
    """The records with hashes of who they are and of what they say.

    One without an identifier is known by its content, and by how many equal ones came before it.
    """
    unnamed = pl.col("movement_id").is_null()
    if rows["movement_id"].has_nulls():
        nth = pl.int_range(pl.len()).over(pl.struct(KEY | CONTENT))
        rows = pl.concat(
            [rows.filter(~unnamed), rows.filter(unnamed).with_columns(nth=nth)], how="diagonal"
        )
    # Each value follows its name, so that a column which some files lack changes nothing.
    key, content = (
        pl.concat_str(
            [pl.lit(f"\x1f{name}=") + pl.col(name).cast(pl.String) for name in names],
            ignore_nulls=True,
        )
        for names in (sorted(rows.head(0).select(part).columns) for part in (KEY, CONTENT))
    )
    if "nth" in rows:
        key = (
            pl.when(unnamed)
            .then(pl.concat_str(key, content, "nth", separator="\x1f"))
            .otherwise(key)
        )
    found = []
    with open_memory() as connection:
        for batch in rows.iter_slices(_BATCH):
            texts = batch.select("moment", "counted", identity=key, content=content)
            register_frame(connection, "texts", texts)
            found.append(connection.sql(script("transforms/digests")).pl())
    return pl.concat(found)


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
