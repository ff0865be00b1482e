"""What reading gives: clean tables, and an account of every row."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from epicore.ingest.diagnostics import counted
from epicore.network.clock import Clock as Clock
from epicore.network.durations import as_setting
from epicore.network.labels import as_labels
from epicore.network.reading import Reading
from epicore.network.temporal import TemporalNetwork

REGIONS = pl.Schema({"node": pl.String, "region": pl.String})
INFECTIOUS = pl.Schema({"node": pl.String, "seconds": pl.Float64})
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

    @property
    def warnings(self) -> tuple[str, ...]:
        """The cautions that are not doubts."""
        doubts = {doubt.message for doubt in self.reading.doubts}
        return tuple(caution for caution in self.cautions if caution not in doubts)

    @property
    def remarks(self) -> tuple[str, ...]:
        """The notes that only say what was done."""
        return tuple(note for note in self.notes if note not in self.cautions)

    def describe(self) -> str:
        """How the data was read, in one line: direction, step, span and weight."""
        clock = self.clock
        step = f"{clock.step_value or 1:.15g} in the file's own unit of time"
        if clock.step_seconds is not None:
            step = clock.duration(1)
        zone = f" ({clock.time_zone})" if clock.time_zone else ""
        column = next((each["weight"] for each in self.columns.values() if "weight" in each), None)
        named = f"column {column!r}"
        weight = {
            "animals": "a weight counts animals" + (f" ({named})" if column else ", one a row"),
            "units": f"a weight is the number in {named}",
            "records": "each record counts 1",
        }[self.reading.weight]
        return (
            f"Read as {'directed' if self.directed else 'undirected'} contacts in "
            f"{counted(clock.period, 'step')} of {step}, from {clock.spell(0)} to "
            f"{clock.spell(clock.period - 1)}{zone}; {weight}."
        )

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
    """The rows of a node file. `rejected`, `files` and the notes are as in `Contacts`."""

    nodes: pl.DataFrame
    """node, region, type, x, y, mu: each node, with nulls where nothing is given."""
    rejected: pl.DataFrame
    files: pl.DataFrame
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    infectious: pl.DataFrame = field(default_factory=INFECTIOUS.to_frame)
    """node, seconds: each node whose mu is a duration, and so is null in `nodes`."""

    def on_clock(self, clock: Clock) -> pl.DataFrame:
        """`nodes`, with each duration as a recovery probability per step."""
        if self.infectious.is_empty():
            return self.nodes
        shortest = self.infectious.sort("seconds").row(0, named=True)
        clock.recovery(as_setting(shortest["seconds"]), f"mu of node {shortest['node']!r}")
        joined = self.nodes.join(self.infectious, on="node", how="left", maintain_order="left")
        timed = (clock.step_seconds / pl.col("seconds")).clip(upper_bound=1)
        return joined.with_columns(pl.col("mu").fill_null(timed)).drop("seconds")
