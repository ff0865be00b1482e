-- One row is the share of the risk that the holdings of one region hold together.
CREATE OR REPLACE VIEW region_sensitivity AS
SELECT s.region, s.mu, s.mu_label, s.model, n.region AS node_region, sum(s.share) AS share
FROM main.node_sensitivity AS s
JOIN main.nodes AS n USING (node)
GROUP BY ALL;
