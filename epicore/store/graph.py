"""Records to nodes, edges and contacts, in SQL."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from epicore.errors import EpicoreError, InputError
from epicore.network.arrays import Floats, Ints
from epicore.network.clock import Clock
from epicore.network.labels import as_labels
from epicore.network.temporal import TemporalNetwork
from epicore.store.catalogs import register_frame
from epicore.store.connections import open_memory
from epicore.store.history import graph_rows
from epicore.store.scripts import script

NODE_COLUMNS = {
    "node": pl.String,
    "region": pl.String,
    "type": pl.String,
    "x": pl.Float64,
    "y": pl.Float64,
    "mu": pl.Float64,
}


@dataclass(frozen=True, eq=False)
class Graph:
    """The rows of `all_runs.nodes`, `edges` and `contacts`, in the order of their indices."""

    nodes: pl.DataFrame
    edges: pl.DataFrame
    contacts: pl.DataFrame
    period: int
    directed: bool
    clock: Clock | None = None

    @cached_property
    def network(self) -> TemporalNetwork:
        return TemporalNetwork(
            nodes=as_labels(self.nodes["node"].to_list()),
            edge_source=self.edges["source_index"].to_numpy(),
            edge_target=self.edges["target_index"].to_numpy(),
            contact_step=self.contacts["step"].to_numpy(),
            contact_edge=self.contacts["edge_index"].to_numpy(),
            contact_weight=self.contacts["weight"].to_numpy(),
            period=self.period,
            directed=self.directed,
            clock=self.clock or Clock(self.period),
        )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the network and of what is known about its nodes."""
        content = self.network.fingerprint + self.nodes.write_csv()
        return hashlib.sha256(content.encode()).hexdigest()


def build_graph(
    records: pl.DataFrame, node_table: pl.DataFrame | None, period: int, directed: bool
) -> Graph:
    """Number the nodes and edges of `records` (step, source, target, weight), and merge them."""
    if node_table is None:
        node_table = pl.DataFrame(schema=NODE_COLUMNS)
    ends = pl.col("source", "target")
    hashes = ends.hash(1).name.suffix("_code"), ends.hash(2).name.suffix("_check")
    coded = records.select("step", "weight", *hashes).with_row_index("position")
    with open_memory() as connection:
        register_frame(connection, "records", coded)
        codes = connection.sql(script("transforms/codes"), params={"records": records.height}).pl()
        if not codes["is_one_node"].all():
            raise EpicoreError(
                "Two identifiers share a 64-bit hash, so they cannot be told apart. Please report "
                "this; adding a prefix to all identifiers gets around it."
            )
        names = pl.concat([records["source"], records["target"]], rechunk=False)
        register_frame(
            connection, "identifiers", codes.with_columns(node=names.gather(codes["position"]))
        )
        register_frame(connection, "node_table", node_table)
        connection.execute("SET VARIABLE directed = ?", [directed])
        for name in ("nodes", "directed_records", "edges"):
            connection.execute(script(f"transforms/{name}"))
        nodes = connection.sql("SELECT * EXCLUDE (code) FROM nodes").pl()
        edges = connection.sql("SELECT * EXCLUDE (pair) FROM edges").pl().rechunk()
        contacts = _merged(**connection.sql(script("transforms/contacts")).fetchnumpy())
    edge, weight = contacts["edge_index"].to_numpy(), contacts["weight"].to_numpy()
    edges = edges.with_columns(
        contacts=np.bincount(edge).astype(np.int32), weight=np.bincount(edge, weight)
    )
    return Graph(nodes, edges, contacts, period, directed)


def _merged(step: Ints, edge_index: Ints, weight: Floats) -> pl.DataFrame:
    """Add up neighbouring rows of one contact, which needs no hash table as GROUP BY does."""
    first = np.append(True, (step[1:] != step[:-1]) | (edge_index[1:] != edge_index[:-1]))
    total = np.bincount(np.cumsum(first) - 1, weight)
    return pl.DataFrame({"step": step[first], "edge_index": edge_index[first], "weight": total})


def read_graph(connection: DuckDBPyConnection) -> Graph:
    """The graph of the latest run."""
    latest = connection.sql("FROM latest_run").pl()
    if latest.is_empty():
        raise InputError("The database holds no run. Make one with `epicore run`.")
    run = latest.row(0, named=True)
    nodes, edges, contacts = graph_rows(connection, run["graph_id"]).values()
    return Graph(nodes, edges, contacts, run["period"], run["directed"], clock_of(run))


def clock_of(run: Mapping[str, Any]) -> Clock:
    """The clock in a row of the view `runs`."""
    return Clock(**{name: run[name] for name in Clock.__dataclass_fields__})
