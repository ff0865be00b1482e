-- One row holds the expected numbers of an outbreak at one step under one model.
CREATE OR REPLACE VIEW trajectories AS
SELECT * EXCLUDE (run_id) FROM all_runs.trajectories WHERE run_id = (SELECT run_id FROM latest_run);

-- One row holds a chosen node's probabilities at one step under one model.
CREATE OR REPLACE VIEW node_trajectories AS
SELECT * EXCLUDE (run_id) FROM all_runs.node_trajectories WHERE run_id = (SELECT run_id FROM latest_run);

-- One row counts the simulated outbreaks that have one size at one step.
CREATE OR REPLACE VIEW sizes_over_time AS
SELECT * EXCLUDE (run_id) FROM all_runs.sizes_over_time WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is a node's risk from one outbreak under one model.
CREATE OR REPLACE VIEW node_risk AS
SELECT * EXCLUDE (run_id) FROM all_runs.node_risk WHERE run_id = (SELECT run_id FROM latest_run);

-- One row holds the final size at one transmission probability, averaged over origins.
CREATE OR REPLACE VIEW final_sizes AS
SELECT * EXCLUDE (run_id) FROM all_runs.final_sizes WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is a node's vulnerability when outbreaks start all over the network.
CREATE OR REPLACE VIEW vulnerability AS
SELECT * EXCLUDE (run_id) FROM all_runs.vulnerability WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is the recovery probability that just stops a disease in a region.
CREATE OR REPLACE VIEW critical_mu AS
SELECT * EXCLUDE (run_id) FROM all_runs.critical_mu WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is the growth over one period of a small outbreak.
CREATE OR REPLACE VIEW spectral_radii AS
SELECT * EXCLUDE (run_id), CASE WHEN log_radius < 700 THEN exp(log_radius) END AS radius
FROM all_runs.spectral_radii
WHERE run_id = (SELECT run_id FROM latest_run);

-- One row sets a region's contact-based threshold beside those that ignore the order of contacts.
CREATE OR REPLACE VIEW limits AS
SELECT l.region, l.mu, l.mu_label, t.beta_crit AS temporal, l.* EXCLUDE (run_id, region, mu, mu_label)
FROM all_runs.limits AS l
JOIN all_runs.thresholds AS t USING (run_id, region, mu_label)
WHERE l.run_id = (SELECT run_id FROM latest_run) AND t.model = 'cb';
