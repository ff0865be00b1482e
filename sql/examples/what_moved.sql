-- How has each contact-based threshold moved from run to run? A fall means more risk.
SELECT region, mu_label, run_id, finished_at, beta_crit, round(100 * change, 1) AS percent_change
FROM threshold_history
WHERE model = 'cb'
ORDER BY region, mu_label, run_id;
