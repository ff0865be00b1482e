-- One row is a simulated region and recovery probability. The rows take turns among the recovery
-- probabilities, lowest contact-based threshold first; place orders them for reading.
WITH simulated AS (
    SELECT DISTINCT region, mu, mu_label FROM main.sweeps WHERE beta > 0
), ranked AS (
    SELECT
        s.*,
        r.nodes,
        row_number() OVER (PARTITION BY s.mu_label ORDER BY t.beta_crit NULLS LAST, s.region) AS risk
    FROM simulated AS s
    JOIN main.region_networks AS r USING (region)
    LEFT JOIN main.thresholds AS t
        ON t.region = s.region AND t.mu_label = s.mu_label AND t.model = 'cb'
)
SELECT region, mu_label, nodes, row_number() OVER (ORDER BY mu DESC NULLS LAST, mu_label, risk) AS place
FROM ranked
ORDER BY risk, place;
