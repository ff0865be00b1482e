"""What reading gives: clean tables, and an account of every row."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from epicore.network.clock import Clock as Clock
from epicore.network.labels import as_labels
from epicore.network.reading import Reading
from epicore.network.temporal import TemporalNetwork

REGIONS = pl.Schema({"node": pl.String, "region": pl.String})
FLAGS = pl.Schema({"file": pl.String, "flag": pl.String, "message": pl.String})


@dataclass(frozen=True, eq=False)
class Contacts:
    """The records of a set of contact files."""

    records: pl.DataFrame
    """step, source, target, weight: each used row or pair of notifications, not merged."""
    rejected: pl.DataFrame
    """file, line, reason, text: each row that was set aside."""
    files: pl.DataFrame
    """file, sha256, bytes, rows_read, rows_used, rows_rejected, rows_filtered, rows_duplicate,
    copy_of, first_step, last_step: each file. The four counts after `rows_read` add up to it."""
    clock: Clock
    notes: tuple[str, ...]
    """What the user should be told."""
    directed: bool = True
    cautions: tuple[str, ...] = ()
    """Those of the notes that cast doubt on the result."""
    columns: dict[str, dict[str, str | int]] = field(default_factory=dict)
    """For each file, the name or the position from 1 of the column that played each role."""
    regions: pl.DataFrame = field(default_factory=REGIONS.to_frame)
    """node, region: each node whose region the contact files or its identifier give."""
    flags: pl.DataFrame = field(default_factory=FLAGS.to_frame)
    """file, flag, message: each finding about the data. `file` is null if it concerns them all."""
    reading: Reading = field(default_factory=Reading)
    """What a weight counts, and the doubts. Each doubt's message is among the cautions."""

    def network(self) -> TemporalNetwork:
        """The network of the records, with its labels in ascending order."""
        ends = self.records["source"], self.records["target"]
        labels = pl.concat([end.unique() for end in ends]).unique().sort()
        source, target = (
            end.cast(pl.Enum(labels)).cat.physical().to_numpy().astype(np.int32) for end in ends
        )
        network = TemporalNetwork.from_positions(
            as_labels(labels.to_list()),
            self.records["step"].to_numpy(),
            source,
            target,
            self.records["weight"].to_numpy(),
            self.clock.period,
            self.directed,
        )
        return replace(network, clock=self.clock, reading=self.reading)


@dataclass(frozen=True, eq=False)
class NodeTable:
    """The rows of a node file. `rejected`, `files` and `notes` are as in `Contacts`."""

    nodes: pl.DataFrame
    """node, region, type, x, y, mu: each node, with nulls where nothing is given."""
    rejected: pl.DataFrame
    files: pl.DataFrame
    notes: tuple[str, ...]
