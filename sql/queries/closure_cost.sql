-- The one row has the share of the whole network's weight that a plan's closures remove.
WITH closed AS (
    SELECT node, source, target
    FROM closures
    WHERE strategy = 'sensitivity'
        AND region = $region AND mu_label = $mu_label AND model = $model AND plan = $plan
),
links AS (
    SELECT source, target FROM closed WHERE source IS NOT NULL
    UNION ALL
    SELECT target, source FROM closed, latest_run WHERE source IS NOT NULL AND NOT directed
)
SELECT coalesce(sum(weight) FILTER (
    source IN (SELECT node FROM closed)
    OR target IN (SELECT node FROM closed)
    OR (source, target) IN (SELECT (source, target) FROM links)
), 0) / sum(weight) AS trade_lost
FROM edges;
