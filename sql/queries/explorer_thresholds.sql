-- One row is a region's contact-based threshold for the disease or μ called $label, under a reading
-- of the $markets. A disease's is that of its verdict. circle is the part in which it is found.
WITH found AS (
    SELECT region, beta_crit, circle, 1 AS preference, NULL AS outlook
    FROM verdicts
    WHERE disease = $label AND markets = $markets
    UNION ALL
    SELECT t.region, t.beta_crit, n.nodes, 2, t.outlook
    FROM thresholds AS t JOIN region_networks AS n USING (region)
    WHERE t.mu_label = $label AND t.model = 'cb' AND $markets = 'as recorded'
    UNION ALL
    SELECT region, beta_crit, nodes, 2, reason
    FROM market_thresholds
    WHERE mu_label = $label AND model = 'cb' AND $markets = 'bypassed'
        AND status IN ('found', 'no_threshold')
), best AS (
    SELECT * EXCLUDE (outlook), max(outlook) OVER (PARTITION BY region) AS outlook
    FROM found
    QUALIFY preference = min(preference) OVER (PARTITION BY region)
), understated AS (
    SELECT DISTINCT region
    FROM notes
    WHERE contains(message, 'mu = ' || $label || ' a smaller strongly connected component has a lower CB')
        AND starts_with(message, 'With the markets bypassed') = ($markets = 'bypassed')
)
SELECT
    n.region,
    n.region_nodes AS holdings,
    best.beta_crit,
    best.circle,
    best.region IS NOT NULL OR coalesce(starts_with(n.reason, 'no threshold'), false) AS analysed,
    coalesce(best.preference = 2, false) AND n.region IN (FROM understated) AS understated,
    CASE
        WHEN best.beta_crit IS NOT NULL THEN NULL
        WHEN $markets = 'bypassed' THEN best.outlook
        ELSE coalesce(best.outlook, n.outlook)
    END AS outlook
FROM region_networks AS n
LEFT JOIN best USING (region)
ORDER BY best.beta_crit NULLS LAST, n.region;
