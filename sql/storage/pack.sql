-- Results with a row for every node soon outweigh the graph. Once a later run is added, those of
-- one table get a number for the node's name, and an order in which they compress. `place` keeps
-- the order of the cases. epicore/store/history.py fills in the words in braces.
CREATE TEMP TABLE packed AS
SELECT o.*, o.rowid AS whole_row, min(o.rowid) OVER (PARTITION BY run_id, {case}) AS place, n.node_id
FROM all_runs.whole_{table} AS o
JOIN all_runs.runs AS r USING (run_id)
JOIN (
    SELECT graph_id, node, node_id FROM all_runs.kept_nodes() JOIN all_runs.graph_sets USING (graph_set)
    WHERE graph_id IN (SELECT graph_id FROM all_runs.runs SEMI JOIN all_runs.whole_{table} USING (run_id))
) AS n USING (graph_id, node)
WHERE run_id < (SELECT run_id FROM latest_run);

INSERT INTO all_runs.earlier_{table} BY NAME
SELECT * EXCLUDE (node, whole_row) FROM packed ORDER BY run_id, place, {order};

DELETE FROM all_runs.whole_{table} WHERE rowid IN (SELECT whole_row FROM packed);
DROP TABLE packed;
