-- One row is a directed contact between numbered nodes. An undirected record makes two.
CREATE TABLE merged_records AS
WITH numbered AS NOT MATERIALIZED (
    SELECT r.step, s.node_index AS source_index, t.node_index AS target_index, r.weight
    FROM records AS r
    JOIN nodes AS s ON s.node = r.source
    JOIN nodes AS t ON t.node = r.target
),
both_ways AS (
    SELECT * FROM numbered
    UNION ALL
    SELECT step, target_index, source_index, weight FROM numbered WHERE NOT $directed
)
SELECT step, source_index, target_index, sum(weight) AS weight
FROM both_ways
GROUP BY step, source_index, target_index;
