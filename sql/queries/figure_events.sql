-- One row is an end of a contact, as node_index * 2^32 + step. The nodes are read in parts, a power
-- of two, so that no more than a part of a large network is in memory.
WITH ends AS (
    FROM all_runs.contact_ends_of((SELECT graph_id FROM latest_run), latest := true)
), events AS (
    SELECT source_index AS node_index, step FROM ends
    UNION ALL
    SELECT target_index, step FROM ends
)
SELECT (node_index::BIGINT << 32) + step AS event
FROM events
WHERE node_index & ($parts - 1) = $part;
