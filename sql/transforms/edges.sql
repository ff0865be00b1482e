-- One row is a directed pair of nodes, numbered by source and then target.
CREATE TABLE edges AS
SELECT
    (row_number() OVER () - 1)::INTEGER AS edge_index,
    (pair >> 32)::INTEGER AS source_index,
    (pair & 4294967295)::INTEGER AS target_index,
    pair
FROM (SELECT DISTINCT pair FROM directed_records ORDER BY pair);
