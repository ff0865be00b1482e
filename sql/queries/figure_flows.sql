-- One row is one of the heaviest links with both ends in the map's bounds, and its share of the
-- weight of all links. An undirected link counts once. Joining by index is quicker than by name.
WITH links AS (
    SELECT source_index, target_index, weight
    FROM all_runs.whole_edges
    WHERE graph_id = (SELECT graph_id FROM latest_run)
), located AS (
    SELECT node_index, node, x, y
    FROM all_runs.whole_nodes
    WHERE graph_id = (SELECT graph_id FROM latest_run)
        AND x BETWEEN $west AND $east AND y BETWEEN $south AND $north
), total AS (
    SELECT sum(weight) AS weight
    FROM links
    WHERE (SELECT directed FROM latest_run) OR source_index < target_index
)
SELECT
    s.x AS source_x,
    s.y AS source_y,
    t.x AS target_x,
    t.y AS target_y,
    l.weight,
    l.weight / (SELECT weight FROM total) AS share
FROM links AS l
JOIN located AS s ON s.node_index = l.source_index
JOIN located AS t ON t.node_index = l.target_index
WHERE (SELECT directed FROM latest_run) OR s.node < t.node
ORDER BY l.weight DESC, s.node, t.node
LIMIT $most;
