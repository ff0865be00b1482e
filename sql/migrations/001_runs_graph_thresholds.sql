-- Tables in all_runs keep every run. Runs on the same records share one graph.
CREATE SCHEMA all_runs;

CREATE TABLE all_runs.migrations (
    version INTEGER NOT NULL,
    applied_at TIMESTAMP NOT NULL
);

CREATE TABLE all_runs.runs (
    run_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP NOT NULL,
    synthetic BOOLEAN NOT NULL,
    study JSON NOT NULL,
    seed BIGINT NOT NULL,
    versions JSON NOT NULL,
    flow_run_id VARCHAR,
    graph_id INTEGER
);

CREATE TABLE all_runs.input_files (
    run_id INTEGER NOT NULL,
    role VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    bytes BIGINT NOT NULL,
    rows_read BIGINT NOT NULL,
    rows_used BIGINT NOT NULL,
    rows_rejected BIGINT NOT NULL
);

CREATE TABLE all_runs.rejected_rows (
    run_id INTEGER NOT NULL,
    file VARCHAR NOT NULL,
    line BIGINT NOT NULL,
    reason VARCHAR NOT NULL,
    text VARCHAR
);

CREATE TABLE all_runs.notes (
    run_id INTEGER NOT NULL,
    level VARCHAR NOT NULL,
    region VARCHAR,
    message VARCHAR NOT NULL
);

CREATE TABLE all_runs.graphs (
    graph_id INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL,
    directed BOOLEAN NOT NULL,
    period INTEGER NOT NULL,
    start_time TIMESTAMP,
    step_seconds DOUBLE,
    start_value DOUBLE,
    step_value DOUBLE
);

CREATE TABLE all_runs.nodes (
    graph_id INTEGER NOT NULL,
    node_index INTEGER NOT NULL,
    node VARCHAR NOT NULL,
    region VARCHAR,
    type VARCHAR,
    x DOUBLE,
    y DOUBLE,
    mu DOUBLE
);

CREATE TABLE all_runs.edges (
    graph_id INTEGER NOT NULL,
    edge_index INTEGER NOT NULL,
    source_index INTEGER NOT NULL,
    target_index INTEGER NOT NULL,
    contacts INTEGER NOT NULL,
    weight DOUBLE NOT NULL
);

CREATE TABLE all_runs.contacts (
    graph_id INTEGER NOT NULL,
    step INTEGER NOT NULL,
    edge_index INTEGER NOT NULL,
    weight DOUBLE NOT NULL
);

CREATE TABLE all_runs.region_networks (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    nodes BIGINT NOT NULL,
    edges BIGINT NOT NULL,
    contacts BIGINT NOT NULL,
    analysed BOOLEAN NOT NULL,
    reason VARCHAR,
    region_nodes BIGINT NOT NULL,
    region_contacts BIGINT NOT NULL
);

CREATE TABLE all_runs.thresholds (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    beta_crit DOUBLE,
    status VARCHAR NOT NULL,
    beta_low DOUBLE,
    beta_high DOUBLE,
    reason VARCHAR,
    CHECK ((status = 'found') = (beta_crit IS NOT NULL))
);

CREATE TABLE all_runs.sweeps (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    runs BIGINT NOT NULL,
    mean_size DOUBLE NOT NULL,
    cv DOUBLE NOT NULL,
    cv_error DOUBLE NOT NULL,
    cv_fit DOUBLE
);

CREATE TABLE all_runs.outbreak_sizes (
    run_id INTEGER NOT NULL,
    region VARCHAR NOT NULL,
    mu DOUBLE,
    mu_label VARCHAR NOT NULL,
    beta DOUBLE NOT NULL,
    size INTEGER NOT NULL,
    outbreaks BIGINT NOT NULL
);
