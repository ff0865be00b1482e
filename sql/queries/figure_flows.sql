-- One row is one of the heaviest links with both ends in the map's bounds, and its share of the
-- weight of all links. An undirected link counts once.
WITH links AS (
    SELECT * FROM main.edges WHERE (SELECT directed FROM main.latest_run) OR source < target
), located AS (
    SELECT node, x, y FROM main.nodes WHERE x BETWEEN $west AND $east AND y BETWEEN $south AND $north
)
SELECT
    s.x AS source_x,
    s.y AS source_y,
    t.x AS target_x,
    t.y AS target_y,
    l.weight,
    l.weight / (SELECT sum(weight) FROM links) AS share
FROM links AS l
JOIN located AS s ON s.node = l.source
JOIN located AS t ON t.node = l.target
ORDER BY l.weight DESC, l.source, l.target
LIMIT $most;
