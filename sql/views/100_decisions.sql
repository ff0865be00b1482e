-- One row is a holding's share of the risk at a region's threshold.
CREATE OR REPLACE VIEW node_sensitivity AS
SELECT * EXCLUDE (run_id) FROM all_runs.node_sensitivity WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is the share of the risk of one of the links with the largest shares.
CREATE OR REPLACE VIEW link_sensitivity AS
SELECT * EXCLUDE (run_id) FROM all_runs.link_sensitivity WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is a step's share of the risk. Steps without any are left out.
CREATE OR REPLACE VIEW step_sensitivity AS
SELECT * EXCLUDE (run_id) FROM all_runs.step_sensitivity WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is the threshold after some closures, by a plan or by a simpler strategy.
CREATE OR REPLACE VIEW closures AS
SELECT * EXCLUDE (run_id) FROM all_runs.closures WHERE run_id = (SELECT run_id FROM latest_run);

-- One row sums up a closure plan, with its checks by simulation and on unseen trade.
CREATE OR REPLACE VIEW closure_plans AS
SELECT * EXCLUDE (run_id) FROM all_runs.closure_plans WHERE run_id = (SELECT run_id FROM latest_run);

-- One row is the share of the risk that the holdings of one region hold together.
CREATE OR REPLACE VIEW region_sensitivity AS
SELECT s.region, s.mu, s.mu_label, s.model, n.region AS node_region, sum(s.share) AS share
FROM main.node_sensitivity AS s
JOIN main.nodes AS n USING (node)
GROUP BY ALL;
