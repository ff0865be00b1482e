"""Records to nodes, edges and contacts, in SQL."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from epicore.network.labels import as_labels
from epicore.network.temporal import TemporalNetwork
from epicore.store.connections import open_memory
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
    with open_memory() as connection:
        if not (records["weight"] == records["weight"].floor()).all():
            connection.execute("SET threads = 1")  # a sum of fractions depends on its order
        for name, frame in (("records", records), ("node_table", node_table)):
            connection.register(name, frame.to_arrow())
        connection.execute(script("transforms/nodes"))
        connection.execute(script("transforms/merged_records"), {"directed": directed})
        connection.execute(script("transforms/edges"))
        nodes, edges, contacts = (
            connection.sql(query).pl().rechunk()
            for query in ("FROM nodes", "FROM edges", script("transforms/contacts"))
        )
    return Graph(nodes, edges, contacts, period, directed)
