-- One row is one of the heaviest links among $nodes. Each node's own heaviest comes first.
WITH links AS (
    SELECT source, target, weight
    FROM edges
    WHERE source IN (SELECT unnest($nodes::VARCHAR[])) AND target IN (SELECT unnest($nodes::VARCHAR[]))
        AND ((SELECT directed FROM latest_run) OR source < target)
)
SELECT source, target
FROM links
ORDER BY
    least(
        row_number() OVER (PARTITION BY source ORDER BY weight DESC, target),
        row_number() OVER (PARTITION BY target ORDER BY weight DESC, source)
    ),
    weight DESC, source, target
LIMIT $most;
