-- One row is a record between numbered nodes; an undirected one makes two. `pair` is the source's
-- index in the upper 32 bits and the target's in the lower, since one number groups faster than two.
CREATE TABLE directed_records AS
WITH numbered AS NOT MATERIALIZED (
    SELECT r.step, s.node_index::BIGINT AS source, t.node_index::BIGINT AS target, r.weight
    FROM records AS r
    JOIN nodes AS s ON s.code = r.source_code
    JOIN nodes AS t ON t.code = r.target_code
)
SELECT step, source * 4294967296 + target AS pair, weight FROM numbered
UNION ALL
SELECT step, target * 4294967296 + source, weight FROM numbered WHERE NOT getvariable('directed');
