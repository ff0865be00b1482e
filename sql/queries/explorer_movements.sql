-- One row is a contact of the node with the index $node. An undirected one is listed once, as sent.
WITH run AS (
    SELECT graph_id, directed FROM latest_run
), own AS (
    SELECT
        edge_index,
        source_index = $node AS sent,
        CASE WHEN sent THEN target_index ELSE source_index END AS node_index
    FROM all_runs.whole_edges JOIN run USING (graph_id)
    WHERE source_index = $node OR (target_index = $node AND directed)
)
SELECT c.step, own.sent, n.node, n.type, n.region, c.weight
FROM own
JOIN all_runs.whole_contacts AS c USING (edge_index)
JOIN all_runs.whole_nodes AS n USING (node_index)
WHERE c.graph_id = (SELECT graph_id FROM run) AND n.graph_id = c.graph_id
ORDER BY c.step DESC, n.node, own.sent;
