-- The results of the optional analyses of dynamics, node-level risk and spectra.
CREATE TABLE all_runs.trajectories (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    outbreak VARCHAR NOT NULL,
    beta DOUBLE,
    beta_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    step BIGINT NOT NULL,
    susceptible DOUBLE NOT NULL,
    infected DOUBLE NOT NULL,
    recovered DOUBLE NOT NULL,
    size DOUBLE NOT NULL,
    major_size DOUBLE
);

CREATE TABLE all_runs.node_trajectories (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    outbreak VARCHAR NOT NULL,
    beta DOUBLE,
    beta_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    step BIGINT NOT NULL,
    node VARCHAR NOT NULL,
    susceptible DOUBLE NOT NULL,
    infected DOUBLE NOT NULL,
    recovered DOUBLE NOT NULL
);

CREATE TABLE all_runs.sizes_over_time (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    outbreak VARCHAR NOT NULL,
    beta DOUBLE,
    beta_label VARCHAR NOT NULL,
    step BIGINT NOT NULL,
    size INTEGER NOT NULL,
    outbreaks BIGINT NOT NULL
);

CREATE TABLE all_runs.node_risk (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    outbreak VARCHAR NOT NULL,
    beta DOUBLE,
    beta_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    node VARCHAR NOT NULL,
    vulnerability DOUBLE NOT NULL,
    vulnerability_deviation DOUBLE,
    arrival DOUBLE,
    arrival_deviation DOUBLE
);

CREATE TABLE all_runs.final_sizes (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    ib DOUBLE NOT NULL,
    cb DOUBLE NOT NULL,
    mc DOUBLE NOT NULL,
    mc_error DOUBLE NOT NULL,
    mc_major DOUBLE,
    major_share DOUBLE NOT NULL,
    origins INTEGER NOT NULL
);

CREATE TABLE all_runs.vulnerability (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    model VARCHAR NOT NULL,
    node VARCHAR NOT NULL,
    vulnerability DOUBLE NOT NULL,
    rank INTEGER NOT NULL
);

CREATE TABLE all_runs.critical_mu (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    beta DOUBLE,
    beta_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    mu_crit DOUBLE,
    status VARCHAR NOT NULL
);

CREATE TABLE all_runs.spectral_radii (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    beta DOUBLE,
    beta_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    log_radius DOUBLE NOT NULL
);

CREATE TABLE all_runs.limits (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    quenched DOUBLE,
    annealed DOUBLE,
    annealed_low DOUBLE,
    annealed_high DOUBLE,
    static_radius DOUBLE,
    average_radius DOUBLE
);
