-- One row is a region and recovery probability with its three thresholds, highest risk first.
--
-- Regions are ranked by simulation if it found a threshold in any of them, else by CB, else by IB.
-- best_rank and worst_rank span the places that the 95% intervals allow. A region whose simulation
-- is unresolved has no rank, and may lie anywhere above its CB threshold, or above 1
-- if CB finds none.
WITH recoveries AS (
    SELECT DISTINCT mu, mu_label FROM thresholds
), side_by_side AS (
    SELECT
        region,
        mu_label,
        any_value(beta_crit) FILTER (model = 'ib') AS ib,
        any_value(status) FILTER (model = 'ib') AS ib_status,
        any_value(beta_crit) FILTER (model = 'cb') AS cb,
        any_value(status) FILTER (model = 'cb') AS cb_status,
        any_value(beta_crit) FILTER (model = 'mc') AS mc,
        any_value(status) FILTER (model = 'mc') AS mc_status,
        any_value(beta_low) FILTER (model = 'mc') AS mc_low,
        any_value(beta_high) FILTER (model = 'mc') AS mc_high,
        any_value(outlook) FILTER (model = 'cb') AS outlook
    FROM thresholds
    GROUP BY region, mu_label
), based AS (
    SELECT
        r.region, r.region = 'all' AS whole, r.nodes, r.region_nodes, r.edges, r.contacts,
        r.analysed, r.reason, m.mu, m.mu_label, s.* EXCLUDE (region, mu_label, outlook),
        coalesce(r.outlook, s.outlook) AS outlook,
        CASE
            WHEN count(s.mc) OVER peers > 0 THEN 'mc'
            WHEN count(s.cb) OVER peers > 0 THEN 'cb'
            WHEN count(s.ib) OVER peers > 0 THEN 'ib'
        END AS basis
    FROM region_networks AS r
    LEFT JOIN recoveries AS m ON true
    LEFT JOIN side_by_side AS s ON s.region = r.region AND s.mu_label = m.mu_label
    WINDOW peers AS (PARTITION BY m.mu_label, r.region = 'all')
), valued AS (
    SELECT
        *,
        CASE basis WHEN 'mc' THEN mc WHEN 'cb' THEN cb WHEN 'ib' THEN ib END AS beta,
        -- Spectral thresholds that agree within the solver's error are a tie.
        if(basis = 'mc', mc_low, beta * (1 - 1e-6)) AS low,
        if(basis = 'mc', mc_high, beta * (1 + 1e-6)) AS high,
        coalesce(basis = 'mc' AND mc_status = 'unresolved', false) AS unplaced
    FROM based
), ranks AS (
    SELECT
        v.region,
        v.mu_label,
        1 + count(*) FILTER (other.high < v.low) AS best_rank,
        count(*) FILTER (
            other.low <= v.high OR (other.unplaced AND coalesce(other.cb, 1) <= v.high)
        ) AS worst_rank
    FROM valued AS v
    JOIN valued AS other USING (mu_label)
    WHERE v.beta IS NOT NULL AND NOT v.whole AND NOT other.whole
    GROUP BY v.region, v.mu_label
)
SELECT *
FROM valued
LEFT JOIN ranks USING (region, mu_label)
ORDER BY
    mu DESC NULLS LAST, mu_label, whole DESC, beta NULLS LAST, cb NULLS LAST, ib NULLS LAST,
    analysed DESC, region;
