-- One row is a region and recovery probability with its three thresholds, highest risk first.
WITH side_by_side AS (
    SELECT
        region,
        mu_label,
        any_value(mu) AS mu,
        any_value(beta_crit) FILTER (model = 'ib') AS ib,
        any_value(status) FILTER (model = 'ib') AS ib_status,
        any_value(beta_crit) FILTER (model = 'cb') AS cb,
        any_value(status) FILTER (model = 'cb') AS cb_status,
        any_value(beta_crit) FILTER (model = 'mc') AS mc,
        any_value(status) FILTER (model = 'mc') AS mc_status,
        any_value(beta_low) FILTER (model = 'mc') AS mc_low,
        any_value(beta_high) FILTER (model = 'mc') AS mc_high
    FROM all_runs.thresholds
    WHERE run_id = $run_id
    GROUP BY region, mu_label
)
SELECT r.region, r.nodes, r.edges, r.contacts, r.analysed, r.reason, s.* EXCLUDE (region)
FROM all_runs.region_networks AS r
LEFT JOIN side_by_side AS s USING (region)
WHERE r.run_id = $run_id
ORDER BY s.mu DESC NULLS LAST, s.mu_label NULLS LAST, s.cb NULLS LAST, s.ib NULLS LAST, r.region;
