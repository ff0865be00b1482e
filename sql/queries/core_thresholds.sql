-- One row is a region and recovery probability with the three thresholds of its giant component,
-- lowest CB threshold first. A region that is not analysed has its reason as each status.
WITH recoveries AS (
    SELECT DISTINCT mu, mu_label FROM thresholds
), side_by_side AS (
    SELECT
        region,
        mu_label,
        any_value(beta_crit) FILTER (model = 'ib') AS ib,
        any_value(status) FILTER (model = 'ib') AS ib_status,
        any_value(beta_crit) FILTER (model = 'cb') AS cb,
        any_value(status) FILTER (model = 'cb') AS cb_status,
        any_value(beta_crit) FILTER (model = 'mc') AS mc,
        any_value(status) FILTER (model = 'mc') AS mc_status,
        any_value(beta_low) FILTER (model = 'mc') AS mc_low,
        any_value(beta_high) FILTER (model = 'mc') AS mc_high,
        any_value(outlook) FILTER (model = 'cb') AS outlook
    FROM thresholds
    GROUP BY region, mu_label
), regions AS (
    SELECT *, CASE WHEN NOT analysed THEN if(edges = 0, 'no_threshold', 'too_small_to_analyse') END AS skipped
    FROM region_networks
)
SELECT
    r.region, r.nodes, r.region_nodes, r.edges, r.contacts, r.analysed, m.mu, m.mu_label,
    ib, cb, mc, mc_low, mc_high,
    coalesce(skipped, ib_status) AS ib_status,
    coalesce(skipped, cb_status) AS cb_status,
    coalesce(skipped, mc_status) AS mc_status,
    coalesce(r.outlook, s.outlook) AS outlook
FROM regions AS r
LEFT JOIN recoveries AS m ON true
LEFT JOIN side_by_side AS s ON s.region = r.region AND s.mu_label = m.mu_label
ORDER BY m.mu DESC NULLS LAST, m.mu_label, r.region <> 'all', cb, ib, analysed DESC, r.region;
