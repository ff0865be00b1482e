-- Scenarios and rolling windows.
CREATE TABLE all_runs.scenario_thresholds (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    nodes INTEGER NOT NULL,
    contacts BIGINT NOT NULL,
    status VARCHAR NOT NULL,
    reason VARCHAR,
    beta_crit DOUBLE,
    beta_low DOUBLE,
    beta_high DOUBLE
);

CREATE TABLE all_runs.scenario_sizes (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    runs INTEGER NOT NULL,
    nodes INTEGER NOT NULL,
    baseline_size DOUBLE NOT NULL,
    baseline_error DOUBLE NOT NULL,
    mean_size DOUBLE NOT NULL,
    mean_error DOUBLE NOT NULL,
    size_change DOUBLE NOT NULL,
    change_error DOUBLE NOT NULL
);

CREATE TABLE all_runs.rolling_thresholds (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    first_step INTEGER NOT NULL,
    last_step INTEGER NOT NULL,
    contacts BIGINT NOT NULL,
    nodes INTEGER NOT NULL,
    status VARCHAR NOT NULL,
    reason VARCHAR,
    beta_crit DOUBLE,
    warn_below DOUBLE
);
