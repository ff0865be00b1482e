-- One row is the threshold of a region, recovery probability and model.
CREATE OR REPLACE VIEW thresholds AS
SELECT t.* EXCLUDE (run_id), r.step_seconds / 86400 / t.mu AS infectious_days
FROM all_runs.thresholds AS t
JOIN latest_run AS r USING (run_id);
