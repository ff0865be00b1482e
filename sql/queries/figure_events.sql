-- One row is an end of a contact, as node_index * period + step. The nodes are read in parts, so
-- that no more than a part of a large network is in memory.
WITH ends AS (
    SELECT unnest([source_index, target_index]) AS node_index, step
    FROM all_runs.contact_ends_of((SELECT graph_id FROM latest_run), latest := true)
)
SELECT node_index::BIGINT * $period + step AS event
FROM ends
WHERE node_index % $parts = $part;
