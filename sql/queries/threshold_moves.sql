-- One row is a threshold of one run that an earlier run had too, largest fall first.
SELECT region, mu_label, model, previous_beta, previous_status, beta_crit, status, change
FROM threshold_history
WHERE run_id = $run_id AND previous_run_id IS NOT NULL
ORDER BY status = previous_status, change NULLS LAST, region, mu_label, model;
