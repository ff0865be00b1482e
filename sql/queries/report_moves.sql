-- One row is a threshold that this run or the one before it has, largest change first.
WITH now AS (
    SELECT *, coalesce(mu::VARCHAR, mu_label) AS recovery
    FROM threshold_history WHERE run_id = (SELECT run_id FROM latest_run)
), before AS (
    SELECT *, coalesce(mu::VARCHAR, mu_label) AS recovery
    FROM threshold_history WHERE run_id = $previous
)
SELECT
    region,
    model,
    coalesce(now.mu_label, before.mu_label) AS mu_label,
    before.beta_crit AS previous_beta,
    before.status AS previous_status,
    now.beta_crit AS beta,
    now.status,
    now.beta_crit / before.beta_crit - 1 AS change,
    coalesce(now.beta_low <= before.beta_high AND before.beta_low <= now.beta_high, false)
        AS within_noise
FROM now
FULL JOIN before USING (region, recovery, model)
ORDER BY abs(ln(now.beta_crit / before.beta_crit)) DESC NULLS FIRST, region, recovery, model;
