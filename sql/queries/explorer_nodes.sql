-- One row is a node of the latest run, in the order of the network's arrays.
SELECT * EXCLUDE (graph_id, node_id, graph_set)
FROM all_runs.whole_nodes
WHERE graph_id = (SELECT graph_id FROM latest_run)
ORDER BY node_index;
