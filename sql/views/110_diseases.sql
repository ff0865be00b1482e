-- One row is the evidence on a disease in the whole network, or within one region, under one reading of the markets.
CREATE OR REPLACE VIEW verdicts AS
SELECT
    v.* EXCLUDE (run_id) REPLACE (
        CASE WHEN EXISTS (FROM main.doubts) THEN 'cannot tell' ELSE v.verdict END AS verdict,
        CASE WHEN EXISTS (FROM main.doubts) THEN 'The records are in doubt. As they were read: ' ELSE '' END
            || v.summary AS summary
    ),
    v.doubling_steps_from * r.step_seconds / 86400 AS doubling_days_from,
    v.doubling_steps_to * r.step_seconds / 86400 AS doubling_days_to,
    v.detection_steps * r.step_seconds / 86400 AS detection_days,
    s.standing
FROM all_runs.verdicts AS v
JOIN latest_run AS r USING (run_id)
LEFT JOIN main.standings AS s ON s.region = v.region AND s.mu_label = v.disease;

-- One row sets a region's threshold with the markets bypassed beside the one as recorded.
CREATE OR REPLACE VIEW market_thresholds AS
SELECT m.* EXCLUDE (run_id), t.beta_crit AS recorded_beta, t.status AS recorded_status
FROM all_runs.market_thresholds AS m
LEFT JOIN all_runs.thresholds AS t USING (run_id, region, mu_label, model)
WHERE m.run_id = all_runs.latest_run_id();
