-- One row is a node that a map can show. A stray point such as (0, 0) would shrink the map, so
-- nodes further from the central 98% than that is wide are left out.
WITH located AS (
    SELECT node, x, y FROM main.nodes WHERE isfinite(x) AND isfinite(y)
), bulk AS (
    SELECT
        quantile_disc(x, 0.01) AS west,
        quantile_disc(x, 0.99) AS east,
        quantile_disc(y, 0.01) AS south,
        quantile_disc(y, 0.99) AS north,
        greatest(east - west, north - south) AS span
    FROM located
)
SELECT node, x, y
FROM located, bulk
WHERE x BETWEEN west - span AND east + span AND y BETWEEN south - span AND north + span
ORDER BY node;
