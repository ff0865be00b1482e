"""Keeping each node and contact once, however many graphs hold it.

`sql/views/020_history.sql` describes the tables, and puts the earlier graphs together again.
"""

import math
from collections.abc import Mapping
from datetime import datetime

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from epicore.network.arrays import Floats, Ints
from epicore.store.checksums import checksums_of, refuse_views
from epicore.store.queries import append_rows, register_frame, script

GraphRows = Mapping[str, pl.DataFrame]
"""A graph's rows of `all_runs.nodes`, `edges` and `contacts`, without `graph_id`."""

PACKED = {
    "origin_sizes": {"case": "disease, markets", "order": "mean_size, mean_error, node_id"},
    "node_sensitivity": {"case": "region, mu_label, model", "order": "node_id"},
}
"""The results that `sql/storage/pack.sql` makes smaller for earlier runs."""

_ORDERS = {"nodes": "node_index", "edges": "edge_index", "contacts": "step, edge_index"}
_FAR = 2.0**62


def graph_rows(connection: DuckDBPyConnection, graph_id: int) -> GraphRows:
    """Any graph that has not been pruned, in the order of its indices."""
    stem, rows = "" if _is_in_pieces(connection, graph_id) else "whole_", {}
    for name, order in _ORDERS.items():
        query = (
            "SELECT COLUMNS(lambda name: name NOT IN ('graph_id', 'node_id', 'graph_set')) "
            f"FROM all_runs.{stem}{name} "
            f"WHERE graph_id = ? ORDER BY {order}"
        )
        rows[name] = connection.sql(query, params=[graph_id]).pl().rechunk()
    return rows


def edge_sums(edge: Ints, weight: Floats, edges: int) -> tuple[Ints, Floats]:
    """Each edge's number of contacts, and their weight added up in the order of the contacts."""
    counts, totals = np.zeros(edges, np.int32), np.zeros(edges)
    np.add.at(counts, edge, np.int32(1))  # unlike bincount, this makes no wide copy of the indices
    np.add.at(totals, edge, weight)
    return counts, totals


def store_graph(connection: DuckDBPyConnection, graph_id: int, rows: GraphRows) -> None:
    """Make this graph the one that lies whole, and keep of the others only what it lacks."""
    shared = dict(
        connection.execute(
            "SELECT graph_id, is_whole FROM all_runs.stored_graphs WHERE first_tick IS NOT NULL"
        ).fetchall()
    )
    if shared.get(graph_id):
        return
    for name in _ORDERS:
        connection.execute(f"DELETE FROM all_runs.whole_{name} WHERE graph_id = ?", [graph_id])
    first_tick = first_tick_of(connection, graph_id) if _can_be_rebuilt(rows) else None
    if first_tick is None:
        if shared:  # an empty graph displaces the whole one, which may be pruned from now on
            _merge(connection, graph_id, {name: part.clear() for name, part in rows.items()}, 0)
        append_whole(connection, graph_id, rows)
    elif shared:
        _merge(connection, graph_id, rows, first_tick)
    else:
        nodes = rows["nodes"].with_columns(node_id="node_index", graph_set=1)
        contacts = rows["contacts"].with_columns(graph_set=1)
        append_whole(connection, graph_id, {**rows, "nodes": nodes, "contacts": contacts})
        connection.execute("INSERT INTO all_runs.graph_sets VALUES (1, ?)", [graph_id])
    connection.execute("DELETE FROM all_runs.stored_graphs WHERE graph_id = ?", [graph_id])
    connection.execute(
        "INSERT INTO all_runs.stored_graphs VALUES (?, ?, true)", [graph_id, first_tick]
    )


def append_whole(connection: DuckDBPyConnection, graph_id: int, rows: GraphRows) -> None:
    """Add a graph's rows as they are, beside whatever is stored."""
    for name, part in rows.items():
        append_rows(connection, f"whole_{name}", part, graph_id=graph_id)


def show_run(copy: DuckDBPyConnection, run_id: int, graph_id: int) -> None:
    """Make the views of a private copy show an earlier run. No run may be added afterwards."""
    if _is_in_pieces(copy, graph_id):
        append_whole(copy, graph_id, graph_rows(copy, graph_id))
    copy.execute("UPDATE all_runs.stored_graphs SET is_whole = true WHERE graph_id = ?", [graph_id])
    for table in PACKED.keys() - checksums_of(copy, run_id):
        copy.execute(script("storage/unpack").format(table=table, run=int(run_id)))
    refuse_views(copy, run_id)
    # The other views follow these two, so they end with this run too.
    copy.execute(
        f"""CREATE TABLE all_runs.shown_runs AS FROM main.runs WHERE run_id <= {run_id:d};
        CREATE OR REPLACE VIEW main.runs AS FROM all_runs.shown_runs ORDER BY run_id;
        CREATE OR REPLACE MACRO all_runs.latest_run_id() AS {run_id:d}"""
    )


def share_older_graphs(connection: DuckDBPyConnection) -> None:
    """Take apart the graphs that formats before 14 stored whole, ending with the latest run's."""
    older = connection.execute(
        "SELECT DISTINCT graph_id FROM all_runs.whole_nodes "
        "ANTI JOIN all_runs.stored_graphs USING (graph_id) "
        "ORDER BY graph_id = (SELECT graph_id FROM latest_run), graph_id"
    ).fetchall()
    for (graph_id,) in older:
        store_graph(connection, graph_id, graph_rows(connection, graph_id))


def pack_older_runs(connection: DuckDBPyConnection) -> None:
    """Bring the runs before the latest into their smallest form."""
    share_older_graphs(connection)
    for table, words in PACKED.items():
        older = f"FROM all_runs.whole_{table} WHERE run_id < (SELECT run_id FROM latest_run)"
        if connection.execute(f"{older} LIMIT 1").fetchall():
            packing = script("storage/pack").format(table=table, **words)
            connection.execute(f"BEGIN; {packing} COMMIT")


def _is_in_pieces(connection: DuckDBPyConnection, graph_id: int) -> bool:
    query = "FROM all_runs.stored_graphs WHERE graph_id = ? AND NOT is_whole"
    return bool(connection.execute(query, [graph_id]).fetchall())


def _merge(connection: DuckDBPyConnection, graph_id: int, rows: GraphRows, first_tick: int) -> None:
    last_tick = first_tick + int(rows["contacts"]["step"].to_numpy().max(initial=0))
    variables = {"graph": graph_id, "first_tick": first_tick, "last_tick": last_tick}
    for name, value in variables.items():
        connection.execute(f"SET VARIABLE {name} = ?::BIGINT", [value])
    for name, part in rows.items():
        register_frame(connection, f"new_{name}", part)
    connection.execute(f"BEGIN; {script('storage/match')} COMMIT")
    connection.execute("CHECKPOINT")  # frees the old graph's blocks for the new one
    connection.execute(f"BEGIN; {script('storage/insert')} COMMIT")
    for name in rows:
        connection.unregister(f"new_{name}")


def first_tick_of(connection: DuckDBPyConnection, graph_id: int) -> int:
    """The steps from a fixed origin to the graph's step 0.

    Any number gives the graph back exactly. This one lets a contact keep its tick when the start
    of the records moves.
    """
    graphs = connection.sql("FROM all_runs.graphs WHERE graph_id = ?", params=[graph_id]).pl()
    clock = graphs.row(0, named=True)
    start, step = clock["start_value"], clock["step_value"]
    if clock["start_time"] is not None:
        start = (clock["start_time"] - datetime(1970, 1, 1)).total_seconds()
        step = clock["step_seconds"]
    steps = start / step if start and step else 0.0
    return math.floor(steps + 0.001) if abs(steps) < _FAR else 0  # 0.3 / 0.1 is just below 3


def _can_be_rebuilt(rows: GraphRows) -> bool:
    """Whether indices and edges follow from the nodes and contacts, as a run makes them.

    A graph that somebody has edited in the database may not, and then stays whole.
    """
    nodes, edges, contacts = (rows[name] for name in _ORDERS)
    source, target = (edges[f"{end}_index"].to_numpy() for end in ("source", "target"))
    step, edge = contacts["step"].to_numpy(), contacts["edge_index"].to_numpy()
    in_order = (
        np.array_equal(nodes["node_index"], np.arange(nodes.height))
        and np.array_equal(edges["edge_index"], np.arange(edges.height))
        and (nodes["node"][1:] > nodes["node"][:-1]).all()
        and _ascend(source, target)
        and _ascend(step, edge)
        and all(_within(index, nodes.height) for index in (source, target))
        and _within(edge, edges.height)
    )
    if not in_order:
        return False
    counts, totals = edge_sums(edge, contacts["weight"].to_numpy(), edges.height)
    return (
        bool(counts.all())
        and np.array_equal(edges["contacts"], counts)
        and np.array_equal(edges["weight"], totals)
    )


def _ascend(first: Ints, second: Ints) -> bool:
    tied = first[1:] == first[:-1]
    return bool(((first[1:] > first[:-1]) | (tied & (second[1:] > second[:-1]))).all())


def _within(index: Ints, count: int) -> bool:
    return bool(len(index) and index.min() >= 0 and index.max() < count)
