-- A disease has a row for every node in every run, which soon outweighs the graph. Once a later
-- run is added, these rows get a number for the node's name, and an order in which they compress.
CREATE TEMP TABLE packed AS
SELECT o.*, o.rowid AS whole_row, n.node_id
FROM all_runs.whole_origin_sizes AS o
JOIN all_runs.runs AS r USING (run_id)
JOIN (
    SELECT graph_id, node, node_id FROM all_runs.kept_nodes() JOIN all_runs.graph_sets USING (graph_set)
    WHERE graph_id IN (SELECT graph_id FROM all_runs.runs SEMI JOIN all_runs.whole_origin_sizes USING (run_id))
) AS n USING (graph_id, node)
WHERE run_id < (SELECT run_id FROM latest_run);

INSERT INTO all_runs.earlier_origin_sizes BY NAME
SELECT * EXCLUDE (node, whole_row)
FROM packed
ORDER BY run_id, disease, markets, mean_size, mean_error, node_id;

DELETE FROM all_runs.whole_origin_sizes WHERE rowid IN (SELECT whole_row FROM packed);
DROP TABLE packed;
