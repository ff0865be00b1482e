-- Named diseases with their verdicts, and markets.
ALTER TABLE all_runs.trajectories ADD COLUMN exposed DOUBLE;
ALTER TABLE all_runs.node_trajectories ADD COLUMN exposed DOUBLE;

CREATE TABLE all_runs.diseases (
    run_id INTEGER NOT NULL,
    disease VARCHAR NOT NULL,
    course VARCHAR NOT NULL,
    infectious_steps DOUBLE,
    stages INTEGER NOT NULL,
    latent_steps DOUBLE NOT NULL,
    latent_stages INTEGER NOT NULL,
    beta_from DOUBLE NOT NULL,
    beta_to DOUBLE NOT NULL,
    citation VARCHAR,
    periods_hash VARCHAR NOT NULL
);

CREATE TABLE all_runs.verdicts (
    run_id INTEGER NOT NULL,
    disease VARCHAR NOT NULL,
    markets VARCHAR NOT NULL,
    region VARCHAR NOT NULL,
    holdings INTEGER NOT NULL,
    circle INTEGER NOT NULL,
    verdict VARCHAR NOT NULL,
    beta_crit DOUBLE,
    margin_from DOUBLE,
    margin_to DOUBLE,
    doubling_steps_from DOUBLE,
    doubling_steps_to DOUBLE,
    detection_steps DOUBLE NOT NULL,
    horizon_steps BIGINT NOT NULL,
    summary VARCHAR NOT NULL
);

CREATE TABLE all_runs.outbreak_chances (
    run_id INTEGER NOT NULL,
    disease VARCHAR NOT NULL,
    markets VARCHAR NOT NULL,
    region VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    reaches VARCHAR NOT NULL,
    runs INTEGER NOT NULL,
    chance DOUBLE NOT NULL,
    chance_low DOUBLE NOT NULL,
    chance_high DOUBLE NOT NULL
);

CREATE TABLE all_runs.origin_sizes (
    run_id INTEGER NOT NULL,
    disease VARCHAR NOT NULL,
    markets VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    node VARCHAR NOT NULL,
    runs INTEGER NOT NULL,
    mean_size DOUBLE NOT NULL,
    mean_error DOUBLE NOT NULL,
    cut_at INTEGER
);

CREATE TABLE all_runs.introduction_months (
    run_id INTEGER NOT NULL,
    disease VARCHAR NOT NULL,
    markets VARCHAR NOT NULL,
    region VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    month INTEGER NOT NULL,
    runs BIGINT NOT NULL,
    mean_size DOUBLE NOT NULL,
    chance DOUBLE NOT NULL,
    chance_low DOUBLE NOT NULL,
    chance_high DOUBLE NOT NULL,
    worst BOOLEAN NOT NULL
);

CREATE TABLE all_runs.market_thresholds (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    nodes INTEGER NOT NULL,
    contacts BIGINT NOT NULL,
    status VARCHAR NOT NULL,
    reason VARCHAR,
    beta_crit DOUBLE
);

CREATE TABLE all_runs.market_flows (
    run_id INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    arrived DOUBLE NOT NULL,
    departed DOUBLE NOT NULL,
    followed DOUBLE NOT NULL,
    mixed DOUBLE NOT NULL,
    unmatched_arrivals DOUBLE NOT NULL,
    unmatched_departures DOUBLE NOT NULL,
    between_markets DOUBLE NOT NULL
);

CREATE TABLE all_runs.likely_markets (
    run_id INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    arrived DOUBLE NOT NULL,
    sent_on_share DOUBLE NOT NULL,
    trade_share DOUBLE NOT NULL
);
