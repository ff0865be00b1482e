"""What reading gives: clean tables, and an account of every row."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl

from epicore.network.labels import as_labels
from epicore.network.temporal import TemporalNetwork


@dataclass(frozen=True)
class Clock:
    """What the steps stand for. The first pair is set for dates, the second for numeric time."""

    period: int
    start_time: datetime | None = None
    """The earliest usable record, without a zone: in UTC if the times have zones."""
    step_seconds: float | None = None
    start_value: float | None = None
    step_value: float | None = None


@dataclass(frozen=True, eq=False)
class Contacts:
    """The records of a set of contact files."""

    records: pl.DataFrame
    """step, source, target, weight: each used row, not merged; an undirected record once."""
    rejected: pl.DataFrame
    """file, line, reason, text: each row that was set aside."""
    files: pl.DataFrame
    """file, sha256, bytes, rows_read, rows_used, rows_rejected: each file."""
    clock: Clock
    notes: tuple[str, ...]
    """What the user should be told."""
    directed: bool = True
    cautions: tuple[str, ...] = ()
    """Those of the notes that cast doubt on the result."""

    def network(self) -> TemporalNetwork:
        """The network of the records, with its labels in ascending order."""
        ends = self.records["source"], self.records["target"]
        labels = pl.concat([end.unique() for end in ends]).unique().sort()
        source, target = (
            end.cast(pl.Enum(labels)).cat.physical().to_numpy().astype(np.int32) for end in ends
        )
        return TemporalNetwork.from_positions(
            as_labels(labels.to_list()),
            self.records["step"].to_numpy(),
            source,
            target,
            self.records["weight"].to_numpy(),
            self.clock.period,
            self.directed,
        )


@dataclass(frozen=True, eq=False)
class NodeTable:
    """The rows of a node file. `rejected`, `files` and `notes` are as in `Contacts`."""

    nodes: pl.DataFrame
    """node, region, type, x, y, mu: each node, with nulls where nothing is given."""
    rejected: pl.DataFrame
    files: pl.DataFrame
    notes: tuple[str, ...]
