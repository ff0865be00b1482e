-- One row is a node, with a record that names it. `records` has two independent hashes in place of
-- each identifier, since they group and join much faster than text. Should two identifiers ever
-- share a code, their checks differ. `position` counts through the sources and then the targets.
WITH ends AS NOT MATERIALIZED (
    SELECT position, source_code AS code, source_check AS checksum FROM records
    UNION ALL
    SELECT position + $records, target_code, target_check FROM records
)
SELECT code, min(position) AS position, min(checksum) = max(checksum) AS is_one_node
FROM ends
GROUP BY code;
