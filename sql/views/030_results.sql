-- One row is the threshold of a region, recovery probability and model.
CREATE OR REPLACE VIEW thresholds AS
SELECT t.* EXCLUDE (run_id), r.step_seconds / 86400 / coalesce(t.mu, 1 / d.infectious_steps) AS infectious_days
FROM all_runs.thresholds AS t
JOIN latest_run AS r USING (run_id)
LEFT JOIN all_runs.diseases AS d ON d.run_id = t.run_id AND d.disease = t.mu_label;
