-- The number of the run that is shown, or an error if a later run's records have displaced its own.
CREATE OR REPLACE MACRO all_runs.unless_displaced() AS TABLE
SELECT run_id
FROM all_runs.runs
WHERE run_id = all_runs.latest_run_id() AND CASE
    WHEN EXISTS (FROM all_runs.whole_records WHERE run_id > all_runs.latest_run_id())
    THEN error('The view records is kept for the latest run only. For an earlier one, the view contacts has their sums.')
    ELSE true
END;

-- One row is a record behind the contact with its step, source and target. An undirected record
-- has a row for each direction. Only the latest run has records, unless an earlier release made it.
CREATE OR REPLACE VIEW records AS
WITH kept AS (
    SELECT
        r.*,
        g.graph_id,
        g.directed,
        all_runs.time_at(r.step, g.start_time, g.step_seconds) AS time
    FROM all_runs.unless_displaced()
    LEFT JOIN all_runs.whole_records AS r USING (run_id)
    LEFT JOIN all_runs.graphs AS g ON g.graph_id = all_runs.latest_graph_id()
)
SELECT r.step, r.time, s.node AS source, t.node AS target, r.weight, r.movement_id, r.file, r.line
FROM kept AS r
JOIN all_runs.whole_edges AS e USING (graph_id, edge_index)
JOIN (VALUES (false), (true)) AS ways(back) ON NOT (back AND r.directed)
JOIN all_runs.whole_nodes AS s
    ON s.graph_id = r.graph_id AND s.node_index = CASE WHEN back THEN e.target_index ELSE e.source_index END
JOIN all_runs.whole_nodes AS t
    ON t.graph_id = r.graph_id AND t.node_index = CASE WHEN back THEN e.source_index ELSE e.target_index END;
