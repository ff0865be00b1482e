-- A note keeps the finding that it words. Notes of earlier formats have only their sentence.
ALTER TABLE all_runs.notes ADD COLUMN code VARCHAR;
ALTER TABLE all_runs.notes ADD COLUMN subject VARCHAR;
ALTER TABLE all_runs.notes ADD COLUMN facts JSON;
ALTER TABLE all_runs.notes ADD COLUMN doubt BOOLEAN;
ALTER TABLE all_runs.investigation_notes ADD COLUMN code VARCHAR;
ALTER TABLE all_runs.investigation_notes ADD COLUMN subject VARCHAR;
ALTER TABLE all_runs.investigation_notes ADD COLUMN facts JSON;
ALTER TABLE all_runs.investigation_notes ADD COLUMN doubt BOOLEAN;

UPDATE all_runs.notes AS n SET doubt = true
FROM all_runs.doubts AS d
WHERE d.run_id = n.run_id AND d.message = n.message;

ALTER TABLE all_runs.scenarios ADD COLUMN meaning VARCHAR;
ALTER TABLE all_runs.scenarios ADD COLUMN stop_repeats BOOLEAN;
ALTER TABLE all_runs.closure_plans ADD COLUMN markets VARCHAR;

CREATE TABLE all_runs.leading_shares (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    markets VARCHAR NOT NULL,
    node VARCHAR NOT NULL,
    share DOUBLE NOT NULL
);

CREATE TABLE all_runs.lowest_thresholds (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    markets VARCHAR NOT NULL,
    scenario VARCHAR,
    plan VARCHAR,
    model VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    beta_crit DOUBLE,
    beta_low DOUBLE,
    beta_high DOUBLE,
    circle INTEGER,
    in_giant BOOLEAN NOT NULL,
    small_beta DOUBLE,
    small_circle INTEGER,
    all_circles BOOLEAN NOT NULL,
    outlook VARCHAR
);

-- Earlier formats kept the giant component's thresholds, and gave a warning about the region if
-- another component had a lower one. Only a disease's verdict looked at them all.
INSERT INTO all_runs.lowest_thresholds BY NAME
WITH cases AS (
    SELECT DISTINCT run_id, mu, coalesce(mu_label, '') AS mu_label
    FROM all_runs.runs
    LEFT JOIN (
        SELECT run_id, mu, mu_label FROM all_runs.thresholds
        UNION SELECT run_id, NULL, disease FROM all_runs.diseases
    ) USING (run_id)
), giants AS (
    SELECT run_id, region, mu, mu_label, 'as recorded' AS markets, model, status, beta_crit, nodes, t.outlook
    FROM all_runs.thresholds AS t LEFT JOIN all_runs.region_networks USING (run_id, region)
    WHERE model <> 'mc'
    UNION ALL
    SELECT
        run_id, region, mu, mu_label, 'as recorded', 'cb',
        if(edges = 0, 'no_threshold', 'too_small_to_analyse'), NULL, nodes, if(edges = 0, outlook, NULL)
    FROM all_runs.region_networks JOIN cases USING (run_id)
    WHERE NOT analysed
    UNION ALL
    SELECT run_id, region, mu, mu_label, 'bypassed', model, status, beta_crit, nodes, NULL
    FROM all_runs.market_thresholds
), circles AS (
    SELECT
        v.run_id, v.region, v.disease AS mu_label, v.markets, 'cb' AS model, v.beta_crit AS lowest, v.circle,
        v.circle >= coalesce((r.study ->> '$.model.min_nodes')::INTEGER, 27) AS counts
    FROM all_runs.verdicts AS v JOIN all_runs.runs AS r USING (run_id)
), compared AS (
    SELECT *, coalesce(lowest < coalesce(beta_crit, 2) * (1 - 1e-6), false) AS is_lower
    FROM giants LEFT JOIN circles USING (run_id, region, mu_label, markets, model)
)
SELECT
    run_id, region, mu, mu_label, markets, model, outlook,
    if(is_lower AND counts, 'found', status) AS status,
    if(is_lower AND counts, lowest, beta_crit) AS beta_crit,
    if(is_lower AND counts, circle, nodes) AS circle,
    NOT (is_lower AND counts) AS in_giant,
    if(is_lower AND NOT counts, lowest, NULL) AS small_beta,
    if(is_lower AND NOT counts, circle, NULL) AS small_circle,
    counts IS NOT NULL OR NOT EXISTS (
        FROM all_runs.notes AS n WHERE n.run_id = c.run_id AND n.region = c.region AND n.level = 'warning'
    ) AS all_circles
FROM compared AS c;

-- They weighed measures only with the markets as farms.
INSERT INTO all_runs.lowest_thresholds BY NAME
WITH measures AS (
    SELECT run_id, region, mu, mu_label, scenario, NULL::VARCHAR AS plan, status, beta_crit, nodes AS circle
    FROM all_runs.scenario_thresholds WHERE model = 'cb'
    UNION ALL
    SELECT run_id, region, mu, mu_label, NULL, plan, if(beta_after IS NULL, 'no_threshold', 'found'), beta_after, NULL
    FROM all_runs.closure_plans WHERE model = 'cb'
)
SELECT
    *, 'as recorded' AS markets, 'cb' AS model, true AS in_giant,
    run_id NOT IN (SELECT run_id FROM all_runs.market_flows) AND NOT EXISTS (
        FROM all_runs.notes AS n WHERE n.run_id = m.run_id AND n.region = m.region AND n.level = 'warning'
    ) AS all_circles
FROM measures AS m;
