-- Shares of the risk, and closure plans.
CREATE TABLE all_runs.node_sensitivity (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    node VARCHAR NOT NULL,
    share DOUBLE NOT NULL
);

CREATE TABLE all_runs.link_sensitivity (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    share DOUBLE NOT NULL
);

CREATE TABLE all_runs.step_sensitivity (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    step INTEGER NOT NULL,
    share DOUBLE NOT NULL
);

CREATE TABLE all_runs.closures (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    plan VARCHAR NOT NULL,
    strategy VARCHAR NOT NULL,
    closures INTEGER NOT NULL,
    node VARCHAR,
    source VARCHAR,
    target VARCHAR,
    beta_crit DOUBLE
);

CREATE TABLE all_runs.closure_plans (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    plan VARCHAR NOT NULL,
    outcome VARCHAR NOT NULL,
    closures INTEGER NOT NULL,
    beta_before DOUBLE NOT NULL,
    beta_after DOUBLE,
    mc_before DOUBLE,
    mc_before_status VARCHAR,
    mc_after DOUBLE,
    mc_after_status VARCHAR,
    beta DOUBLE,
    size_before DOUBLE,
    size_before_error DOUBLE,
    size_after DOUBLE,
    size_after_error DOUBLE,
    held_out BOOLEAN NOT NULL,
    second_half_open DOUBLE,
    second_half_planned DOUBLE,
    second_half_hindsight DOUBLE
);
