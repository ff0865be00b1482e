-- Lists of holdings at which to sample, and their scores.
CREATE TABLE all_runs.sentinel_plans (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    plan VARCHAR NOT NULL,
    aim VARCHAR NOT NULL,
    counted_share DOUBLE NOT NULL,
    setting VARCHAR NOT NULL,
    comparison VARCHAR NOT NULL,
    cautions VARCHAR
);

CREATE TABLE all_runs.sentinels (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    plan VARCHAR NOT NULL,
    rank INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    found DOUBLE NOT NULL,
    unnoticed_steps DOUBLE NOT NULL,
    unnoticed_size DOUBLE NOT NULL
);

CREATE TABLE all_runs.sentinel_scores (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    plan VARCHAR NOT NULL,
    trial VARCHAR NOT NULL,
    strategy VARCHAR NOT NULL,
    sentinels INTEGER NOT NULL,
    found DOUBLE NOT NULL,
    found_error DOUBLE NOT NULL,
    unnoticed_steps DOUBLE NOT NULL,
    unnoticed_steps_error DOUBLE NOT NULL,
    unnoticed_size DOUBLE NOT NULL,
    unnoticed_size_error DOUBLE NOT NULL,
    behind DOUBLE NOT NULL,
    behind_error DOUBLE NOT NULL,
    runs INTEGER NOT NULL
);
