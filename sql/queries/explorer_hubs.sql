-- One row is one of the $hubs, or one of the $each partners with which a hub has its heaviest links.
WITH links AS (
    SELECT unnest([source, target]) AS hub, unnest([target, source]) AS node, weight
    FROM edges
    WHERE list_contains($hubs::VARCHAR[], source) OR list_contains($hubs::VARCHAR[], target)
), heaviest AS (
    SELECT node
    FROM links
    WHERE list_contains($hubs::VARCHAR[], hub)
    QUALIFY row_number() OVER (PARTITION BY hub ORDER BY weight DESC, node) <= $each
)
SELECT node FROM heaviest
UNION
SELECT unnest($hubs::VARCHAR[])
ORDER BY node;
