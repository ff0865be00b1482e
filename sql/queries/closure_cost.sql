-- The one row has the share of the whole network's weight that a plan's closures remove.
WITH numbered AS (
    SELECT node, node_index FROM all_runs.whole_nodes WHERE graph_id = (SELECT graph_id FROM latest_run)
), closed AS (
    SELECT n.node_index AS node, s.node_index AS source, t.node_index AS target
    FROM closures AS c
    LEFT JOIN numbered AS n ON n.node = c.node
    LEFT JOIN numbered AS s ON s.node = c.source
    LEFT JOIN numbered AS t ON t.node = c.target
    WHERE strategy = 'sensitivity'
        AND region = $region AND mu_label = $mu_label AND model = $model AND plan = $plan
), links AS (
    SELECT source, target FROM closed WHERE source IS NOT NULL
    UNION ALL
    SELECT target, source FROM closed, latest_run WHERE source IS NOT NULL AND NOT directed
)
SELECT coalesce(sum(weight) FILTER (
    source_index IN (SELECT node FROM closed)
    OR target_index IN (SELECT node FROM closed)
    OR (source_index, target_index) IN (SELECT (source, target) FROM links)
), 0) / sum(weight) AS trade_lost
FROM all_runs.whole_edges
WHERE graph_id = (SELECT graph_id FROM latest_run);
