-- One row is a threshold that a run or the one before it has, largest change first. It has moved if
-- its status changed, or if it changed by the share $noticeable and its intervals do not overlap.
WITH thresholds AS (
    SELECT *, coalesce(mu::VARCHAR, mu_label) AS recovery FROM all_runs.thresholds
), now AS (
    FROM thresholds WHERE run_id = $run_id
), before AS (
    FROM thresholds WHERE run_id = $previous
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
    coalesce(abs(change) >= $noticeable, false) AS noticeable,
    coalesce(now.beta_low <= before.beta_high AND before.beta_low <= now.beta_high, false)
        AS within_noise,
    coalesce(now.status <> before.status, false) OR (noticeable AND NOT within_noise) AS moved
FROM now
FULL JOIN before USING (region, recovery, model)
ORDER BY abs(ln(now.beta_crit / before.beta_crit)) DESC NULLS FIRST, region, recovery, model;
