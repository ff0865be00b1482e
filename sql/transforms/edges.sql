-- One row is a directed pair of nodes, numbered by source and then target.
CREATE TABLE edges AS
SELECT
    (row_number() OVER (ORDER BY source_index, target_index) - 1)::INTEGER AS edge_index,
    source_index,
    target_index,
    count(*)::INTEGER AS contacts,
    sum(weight) AS weight
FROM merged_records
GROUP BY source_index, target_index
ORDER BY edge_index;
