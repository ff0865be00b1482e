-- One row is a node that appears in `records`, numbered in the order of its identifier.
CREATE TABLE nodes AS
WITH seen AS (
    SELECT source AS node FROM records
    UNION
    SELECT target FROM records
)
SELECT (row_number() OVER (ORDER BY node) - 1)::INTEGER AS node_index, node, region, type, x, y, mu
FROM seen
LEFT JOIN node_table USING (node)
ORDER BY node_index;
