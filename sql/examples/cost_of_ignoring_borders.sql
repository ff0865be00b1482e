-- How much does the risk hide when trade between regions is left out?
SELECT
    mu_label,
    min(beta_crit) FILTER (region = 'all') AS whole_network,
    min(beta_crit) FILTER (region <> 'all') AS lowest_region,
    arg_min(region, beta_crit) FILTER (region <> 'all') AS which
FROM thresholds
WHERE model = 'cb'
GROUP BY mu_label
ORDER BY mu_label;
