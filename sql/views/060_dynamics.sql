-- One row is the growth over one period of a small outbreak.
CREATE OR REPLACE VIEW spectral_radii AS
SELECT * EXCLUDE (run_id), CASE WHEN log_radius < 700 THEN exp(log_radius) END AS radius
FROM all_runs.spectral_radii
WHERE run_id = all_runs.latest_run_id();

-- One row sets a region's contact-based threshold beside those that ignore the order of contacts.
CREATE OR REPLACE VIEW limits AS
SELECT l.region, l.mu, l.mu_label, t.beta_crit AS temporal, l.* EXCLUDE (run_id, region, mu, mu_label)
FROM all_runs.limits AS l
JOIN all_runs.thresholds AS t USING (run_id, region, mu_label)
WHERE l.run_id = all_runs.latest_run_id() AND t.model = 'cb';
